# Trains offline in seconds on the few trees in configs/tiny/, to show that the pipeline works.
#   python train.py --config configs/tiny.yaml
name: tiny
data: tiny

scorer:
  embedding_size: 32
  hash_buckets: 1000
  hidden_size: 32
  layers: 1
  lexical_size: 48
  arc_size: 32
  dropout: 0.1

training:
  epochs: 40
  batch_words: 150
  learning_rate: 0.02
  embedding_learning_rate: 0.2
  min_word_count: 1
  min_template_count: 1

guides:
  size: 32
  epochs: 60
  tuning_sentences: 8

chunker:
  size: 16
  epochs: 60

cfg:
  drop: [INDEX, XARG, REFERENT, ANTECEDENT]
  restrictors:
    - {name: valence, drop: [SLASH, REL, RIGHT]}
    - {name: gaps, drop: [SLASH.FIRST, RIGHT.FIRST, COMPS.FIRST, MOD.FIRST, HEAD]}
  epochs: 20

corpora:
  - name: tiny
    credit: Model-labelled trees, written for hpsg-torch
    licence: MIT
  # Too few to hold any out, so these figures show only that the model has learnt its trees.
  - name: seen
    credit: The same trees, for evaluation
    licence: MIT
    train: []
    dev: ["*"]
