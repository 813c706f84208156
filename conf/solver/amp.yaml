# Approximate message passing, for matrices with independent entries
method: amp
label: AMP
style: {color: sky, marker: "*"}
