# This workflow has not been run on GitHub.
# It builds the image and publishes nothing: docs/hosting.md lists the GPL and LGPL libraries that an image holds.
name: Image

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: docker build --tag purrview .
      - name: The image starts, and has the tag's version
        run: test "$(docker run --rm purrview --version)" = "purrview ${GITHUB_REF_NAME#v}"
