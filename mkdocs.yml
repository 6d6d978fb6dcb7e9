site_name: aladin
site_description: Distributed non-convex optimization by ALADIN, bi-level ALADIN and ADMM
theme:
  name: readthedocs
strict: true
use_directory_urls: false

# The home page and the menu come from README.md.
hooks:
  - .ci/site_hooks.py

markdown_extensions:
  # Code blocks within lists.
  - pymdownx.superfences
  - toc:
      permalink: true
      # Anchors keep their Greek letters, as on GitHub.
      slugify: !!python/name:markdown.extensions.toc.slugify_unicode

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
