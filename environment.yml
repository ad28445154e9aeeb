# Python, R and the R packages that the live cases compare with. See "Comparing with R" in docs/development.md.
# .ci/run installs this list without ncvreg and grpreg. With those two, it is untried.
name: pyncvreg
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - r-base=4.5
  - rpy2=3.6
  - r-glmnet>=5
  - r-survival
  - r-ncvreg=3.16
  - r-grpreg  # built only for x86-64
  - pip
  - pip:
      - -e .[test]
