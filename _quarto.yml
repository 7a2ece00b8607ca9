# nbs/_quarto.yml links to this file, because nbdev's own build looks for it there. Paths are relative to nbs/.
project:
  type: website
  output-dir: _docs

format:
  html:
    theme: cosmo
    toc: true
    css: styles.css

website:
  title: marstates_nb
  page-navigation: true
  navbar:
    search: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: Home
        href: index.ipynb
      - text: Gallery
        href: gallery.ipynb
      - section: Tutorials
        contents: "tutorials/*.ipynb"
      - section: Guide
        contents: "guide/*.ipynb"
      - text: Reference
        href: api.ipynb
      - section: Theory
        contents:
          - ten_minutes.ipynb
          - section: Autoregressions
            contents: "2_data/*.ipynb"
          - section: Hidden Markov models
            contents:
              - 3_models/01_transitions.ipynb
              - 3_models/02_emissions.ipynb
              - 3_models/03_hidden.ipynb
              - 3_models/04_volatility.ipynb
              - 3_models/05_parameters.ipynb
              - 3_models/05a_following.ipynb
              - 3_models/06_inference.ipynb
              - 3_models/07_forecasting.ipynb
              - 3_models/10_vector.ipynb
              - 3_models/11_model.ipynb
              - 3_models/12_distributions.ipynb
              - 3_models/13_families.ipynb
          - section: Estimation
            contents:
              - 4_engine/01_em.ipynb
              - 4_engine/03_components.ipynb
              - 4_engine/04_multistart.ipynb
              - 4_engine/05_hamilton.ipynb
              - 4_engine/06_driven.ipynb
              - 4_engine/07_knowledge.ipynb
              - 4_engine/08_families.ipynb
              - 4_engine/09_garch.ipynb
              - 4_engine/10_vector_em.ipynb
              - 4_engine/11_vector_forms.ipynb
              - 4_engine/11a_factor.ipynb
              - 4_engine/13_estimates.ipynb
              - 4_engine/14_decomposition.ipynb
              - 4_engine/14a_proposals.ipynb
              - 5_results/01_diagnostics.ipynb
              - 5_results/01a_dating.ipynb
              - 5_results/03_vector_results.ipynb
              - 5_results/03a_responses.ipynb
              - 5_results/03b_family_results.ipynb
              - 5_results/04_fitting.ipynb
          - section: Segmentation
            contents: "6_segmentation/*.ipynb"
          - section: The papers' methods
            contents: "7_papers/*.ipynb"
          - section: Counting states
            contents:
              - 8_selection/01_evidence.ipynb
              - 8_selection/02_vector_evidence.ipynb
              - 8_selection/03_search.ipynb
              - 8_selection/04_backgrounds.ipynb
              - 8_selection/05_volatility.ipynb
              - 8_selection/05a_families.ipynb
              - 8_selection/06_confirmation.ipynb
              - 8_selection/07_bootstrap.ipynb
              - 8_selection/08_requests.ipynb
              - 8_selection/09_comparison.ipynb
              - 8_selection/09a_focus.ipynb
              - 8_selection/10_segments.ipynb
              - 8_selection/11_methods.ipynb
              - 8_selection/12_notes.ipynb
              - 9_ui/03_analysis.ipynb
      - section: Evidence
        contents: "evidence/*.ipynb"
      - section: Internals
        contents:
          - section: Runtime
            contents: "0_runtime/*.ipynb"
          - section: Models and fits
            contents:
              - 3_models/08_saving.ipynb
              - 3_models/09_switching.ipynb
              - 4_engine/02_blocks.ipynb
              - 4_engine/12_forms.ipynb
              - 4_engine/15_tasks.ipynb
              - 5_results/02_report.ipynb
          - section: Reading files
            contents: "1_io/*.ipynb"
          - section: Interfaces
            contents:
              - 9_ui/01_charts.ipynb
              - 9_ui/02_plots.ipynb
              - 9_ui/04_page.ipynb
              - 9_ui/05_many.ipynb
              - 9_ui/06_explorer.ipynb
              - 9_ui/07_launch.ipynb
              - 9_ui/08_compiling.ipynb
              - 9_ui/09_cli.ipynb
