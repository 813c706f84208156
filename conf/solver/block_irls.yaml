# Iteratively reweighted least squares on blocks
method: block_irls
label: Block IRLS
style: {color: blue, marker: X}
