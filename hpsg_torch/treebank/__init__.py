"""Penn-style trees in, checked HPSG derivations out."""
