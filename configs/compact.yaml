# The model that ships with the package: the distilled model's scorer, cut down and retaught.
#   python train.py --config configs/distilled.yaml --data DIR
#   python train.py --config configs/compact.yaml --data DIR
# DIR holds the folders masc/, craft/ and oanc/.
extends: distilled.yaml
name: compact

distillation:
  name: OANC
  credit: Open American National Corpus (Ide, Suderman et al.)
  licence: free of restrictions on use and redistribution
  url: https://anc.org/data/oanc/download/
  teacher: ../runs/distilled
  shrink: true
  folder: oanc
  words: 3000000
  weight: 0.5

scorer:
  embedding_size: 128
  hidden_size: 112
  lexical_size: 160
  arc_size: 96
  dropout: 0.05
  word_dropout: 0.1

training:
  epochs: 8
  batch_words: 2500
  learning_rate: 0.003
  embedding_learning_rate: 0.04
  weight_decay: 0.02
