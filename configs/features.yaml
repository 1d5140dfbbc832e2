# The log-linear model that parsing uses. Each template costs a look-up on every edge, so there
# are few. docs/estimation.md describes the settings. To add it to a model that has none:
#   python train.py --config configs/features.yaml --data DIR --scorer MODEL --output NEW
search:
  log_linear: true

estimation:
  sentences: 12000
  widening: 2  # The forests of the parsing beams hold too few rivals to learn from.
  binary:
    - RULE DIST COMMA SYM
    - RULE COMMA SPAN SYM
    - RULE LE
    - RULE POS
    - RULE DIST WORD_L SYM_R
    - RULE DIST SYM_L WORD_R
  unary:
    - RULE SPAN SYM POS
    - RULE LE
  root:
    - SYM LE
