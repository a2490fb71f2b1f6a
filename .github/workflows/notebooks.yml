# Writes the chapters as notebooks to the branch that the book's Colab buttons open.
# The branch holds nothing else, and is replaced each time.
name: notebooks

on:
  push:
    branches: [main]
  workflow_dispatch:

permissions:
  contents: write

concurrency:
  group: notebooks

jobs:
  write:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: pip install '.[book]'
      - run: python book/tools/notebooks.py --solutions "$RUNNER_TEMP/notebooks"
        env:
          BOOK_REPOSITORY_URL: ${{ github.server_url }}/${{ github.repository }}
      - run: |
          git switch --orphan colab-notebooks
          cp "$RUNNER_TEMP"/notebooks/*.ipynb .
          git add ./*.ipynb
          git -c user.name="$GITHUB_ACTOR" -c user.email="$GITHUB_ACTOR@users.noreply.github.com" \
            commit -m "Write the notebooks of $GITHUB_SHA"
          git push --force origin colab-notebooks
