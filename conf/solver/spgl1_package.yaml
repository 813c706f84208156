# The spgl1 package's basis pursuit (peers extra)
_target_: sparsebench.peers.spgl1_package
label: spgl1 package
style: {color: forest, marker: "o"}
