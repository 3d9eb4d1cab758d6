# conda env create --file envs/claimflow.yaml && conda activate claimflow && pip install --no-deps .
name: claimflow
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
