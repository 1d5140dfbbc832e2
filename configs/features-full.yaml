# The full set of templates, for the experiments with the unigram model.
#   hpsg-torch experiment all --config configs/features-full.yaml --data DIR
# A name with no side, such as SYM, stands for both SYM_L and SYM_R.
estimation:
  sentences: 12000
  max_length: 20
  lexical_size: 10
  lexical_mass: 0.95
  prior_variance: 0.2
  binary:
    - RULE DIST COMMA WORD POS LE
    - RULE DIST COMMA WORD POS
    - RULE DIST COMMA WORD
    - RULE DIST COMMA POS LE
    - RULE DIST COMMA POS
    - RULE DIST COMMA LE
    - RULE DIST COMMA SYM
    - RULE DIST COMMA WORD_L POS_R
    - RULE DIST COMMA POS_L WORD_R
    - RULE DIST COMMA WORD_L LE_L SYM_R
    - RULE DIST COMMA SYM_L WORD_R LE_R
    - RULE COMMA SPAN WORD POS LE
    - RULE COMMA SPAN WORD POS
    - RULE COMMA SPAN WORD
    - RULE COMMA SPAN POS LE
    - RULE COMMA SPAN POS
    - RULE COMMA SPAN LE
    - RULE COMMA SPAN SYM
    - RULE COMMA SPAN WORD_L POS_R
    - RULE COMMA SPAN POS_L WORD_R
    - RULE COMMA SPAN WORD_L LE_L SYM_R
    - RULE COMMA SPAN SYM_L WORD_R LE_R
    - RULE WORD
    - RULE LE
    - RULE SYM POS
  unary:
    - RULE WORD POS LE
    - RULE WORD
    - RULE POS LE
    - RULE POS
    - RULE LE
    - RULE SYM
  root:
    - WORD POS LE
    - WORD
    - POS LE
    - POS
    - LE
    - SYM
