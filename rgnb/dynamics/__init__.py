"""Dynamics by overlap truncation: quenches and periodic driving (thesis chapter 8)."""
