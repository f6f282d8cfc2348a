"""The trusted core: it derives a certificate again with Arb and exact rationals, and no solver."""
