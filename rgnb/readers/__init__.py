"""Your own data: tables of levels, and molecular integrals."""
