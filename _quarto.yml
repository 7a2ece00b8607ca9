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
              - 2_hmm/1_transitions.ipynb
              - 2_hmm/2_emissions.ipynb
              - 2_hmm/2a_hidden.ipynb
              - 2_hmm/2b_volatility.ipynb
              - 2_hmm/3_parameters.ipynb
              - 2_hmm/4_inference.ipynb
              - 2_hmm/5_forecasting.ipynb
              - 2_hmm/7_model.ipynb
              - 2_hmm/6a_vector.ipynb
              - 2_hmm/6b_vector_forecasts.ipynb
              - 2_hmm/6c_vector_model.ipynb
          - section: Estimation
            contents:
              - 3_estimation/1_em.ipynb
              - 3_estimation/2a_components.ipynb
              - 3_estimation/3_multistart.ipynb
              - 3_estimation/3a_hamilton.ipynb
              - 3_estimation/3b_driven.ipynb
              - 3_estimation/3c_knowledge.ipynb
              - 3_estimation/3d_garch.ipynb
              - 3_estimation/4_results.ipynb
              - 3_estimation/4a_decomposition.ipynb
              - 3_estimation/5_diagnostics.ipynb
              - 3_estimation/6a_vector_em.ipynb
              - 3_estimation/6b_vector_results.ipynb
              - 3_estimation/7_fitting.ipynb
          - section: Counting states
            contents: "4_selection/*.ipynb"
          - section: Segmentation
            contents: "5_segmentation/*.ipynb"
          - section: The whole analysis
            contents:
              - 7_app/2_methods.ipynb
              - 7_app/2a_vector.ipynb
              - 7_app/3_analysis.ipynb
      - section: Evidence
        contents: "evidence/*.ipynb"
      - section: Internals
        contents:
          - section: Runtime
            contents: "0_runtime/*.ipynb"
          - section: Models and fits
            contents:
              - 2_hmm/6_saving.ipynb
              - 3_estimation/2_blocks.ipynb
              - 3_estimation/6_report.ipynb
          - section: Reading files
            contents: "6_io/*.ipynb"
          - section: Interfaces
            contents:
              - 7_app/0_charts.ipynb
              - 7_app/1_plots.ipynb
              - 7_app/4_many.ipynb
              - 7_app/5_explorer.ipynb
              - 7_app/6_launch.ipynb
              - 7_app/6a_compiling.ipynb
              - 7_app/7_cli.ipynb
