# The small model, also taught by the accurate one.
#   python train.py --config configs/accurate.yaml --data DIR
#   python train.py --config configs/distilled.yaml --data DIR
# DIR holds the folders masc/, craft/ and oanc/.
extends: default.yaml
name: distilled

distillation:
  name: OANC
  credit: Open American National Corpus (Ide, Suderman et al.)
  licence: free of restrictions on use and redistribution
  url: https://anc.org/data/oanc/download/
  teacher: ../runs/accurate
  folder: oanc
  words: 450000
  weight: 0.8

training:
  epochs: 8
  min_word_count: 4
