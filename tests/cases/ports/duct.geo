// A duct of length 2, whose section is an equilateral triangle of side 1. Its axis lies along
// (2, -2, 1)/3, and its two halves are cut into tetrahedra.
Point(1) = {0, 0, 0}; Point(2) = {Sqrt(0.5), Sqrt(0.5), 0};
Point(3) = {Sqrt(1/8) - Sqrt(1/24), Sqrt(1/8) + Sqrt(1/24), Sqrt(2/3)};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
Curve Loop(1) = {1, 2, 3}; Plane Surface(1) = {1};
Transfinite Curve{:} = 2; Transfinite Surface{1};
a[] = Extrude{2/3, -2/3, 1/3}{Surface{1}; Layers{1};};
b[] = Extrude{2/3, -2/3, 1/3}{Surface{a[0]}; Layers{1};};
Physical Volume("first") = {a[1]}; Physical Volume("second") = {b[1]};
Physical Surface("inlet") = {1}; Physical Surface("middle") = {a[0]}; Physical Surface("outlet") = {b[0]};
Physical Surface("walls") = {a[{2:4}], b[{2:4}]};
