"""The forms of A, and the operator that counts products with them."""
