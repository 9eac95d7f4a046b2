"""The chain of evaluators: a batch of designs in, products and a table of metrics out."""
