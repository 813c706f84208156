# IRLS with a magnitude floor ν, which it estimates unless given
method: irls_floor
label: Floor IRLS
style: {color: vermilion, marker: o}
