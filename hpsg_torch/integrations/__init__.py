"""The parser inside other engines. Each module needs its optional extra."""
