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
            contents: "1_ar/*.ipynb"
          - section: Hidden Markov models
            contents:
              - 2_hmm/01_transitions.ipynb
              - 2_hmm/02_emissions.ipynb
              - 2_hmm/03_hidden.ipynb
              - 2_hmm/04_volatility.ipynb
              - 2_hmm/05_parameters.ipynb
              - 2_hmm/06_inference.ipynb
              - 2_hmm/07_forecasting.ipynb
              - 2_hmm/12_model.ipynb
              - 2_hmm/09_vector.ipynb
              - 2_hmm/10_switching.ipynb
              - 2_hmm/11_vector_model.ipynb
          - section: Estimation
            contents:
              - 3_estimation/01_em.ipynb
              - 3_estimation/03_components.ipynb
              - 3_estimation/04_multistart.ipynb
              - 3_estimation/05_hamilton.ipynb
              - 3_estimation/06_driven.ipynb
              - 3_estimation/07_knowledge.ipynb
              - 3_estimation/07a_poisson.ipynb
              - 3_estimation/08_garch.ipynb
              - 3_estimation/09_results.ipynb
              - 3_estimation/10_decomposition.ipynb
              - 3_estimation/11_diagnostics.ipynb
              - 3_estimation/08a_vector_em.ipynb
              - 3_estimation/08a_vector_forms.ipynb
              - 3_estimation/14_vector_results.ipynb
              - 3_estimation/15_fitting.ipynb
          - section: Counting states
            contents: "4_selection/*.ipynb"
          - section: Segmentation
            contents: "5_segmentation/*.ipynb"
          - section: The whole analysis
            contents:
              - 7_app/03_methods.ipynb
              - 7_app/04_vector.ipynb
              - 7_app/05_analysis.ipynb
      - section: Evidence
        contents: "evidence/*.ipynb"
      - section: Internals
        contents:
          - section: Runtime
            contents: "0_runtime/*.ipynb"
          - section: Models and fits
            contents:
              - 2_hmm/08_saving.ipynb
              - 3_estimation/02_blocks.ipynb
              - 3_estimation/12_report.ipynb
          - section: Reading files
            contents: "6_io/*.ipynb"
          - section: Interfaces
            contents:
              - 7_app/01_charts.ipynb
              - 7_app/02_plots.ipynb
              - 7_app/05b_page.ipynb
              - 7_app/06_many.ipynb
              - 7_app/07_explorer.ipynb
              - 7_app/08_launch.ipynb
              - 7_app/09_compiling.ipynb
              - 7_app/10_cli.ipynb
