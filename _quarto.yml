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
  navbar:
    search: true
  sidebar:
    style: floating
    collapse-level: 1
    contents:
      - text: Start here
        href: index.ipynb
      - section: Tutorials
        contents: "tutorials/*.ipynb"
      - text: The public names
        href: api.ipynb
      - section: Autoregressions
        contents: "1_ar/*.ipynb"
      - section: Hidden Markov models
        contents: "2_hmm/*.ipynb"
      - section: Estimation
        contents: "3_estimation/*.ipynb"
      - section: Counting states
        contents: "4_selection/*.ipynb"
      - section: Segmentation
        contents: "5_segmentation/*.ipynb"
      - section: The product
        contents: "7_app/*.ipynb"
      - section: Reading files
        contents: "6_io/*.ipynb"
      - section: Runtime
        contents: "0_runtime/*.ipynb"
      - section: Evidence
        contents: "evidence/*.ipynb"
