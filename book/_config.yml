title: Testing the rank of a covariance
author: the skfda-rank developers
copyright: "2026"
exclude_patterns: [_build, _stored, tools]

execute:
  execute_notebooks: force
  # A chapter that leaned on a file beside it would not run once downloaded.
  run_in_temp: true
  stderr_output: error
  timeout: 600

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

repository:
  url: ""

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx_exercise
    - sphinx-mathjax-offline
  local_extensions:
    extension: tools
  recursive_update: true
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    exercise_style: solution_follow_exercise
    html_theme_options:
      logo:
        text: skfda-rank
      # The theme would show a second search bar.
      navbar_persistent: []
    myst_heading_anchors: 3
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    nb_code_prompt_hide: Hide the code
    nb_code_prompt_show: Show the code
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    # Keeps the final underscore of names such as rank_.
    strip_signature_backslash: true
