"""Typed feature structures: types, unification and TDL. Nothing here knows English or torch."""
