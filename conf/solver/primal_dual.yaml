# Total variation or another analysis penalty, by Chambolle and Pock's method
method: primal_dual
label: Primal-dual
style: {color: rose, marker: d}
