// A quarter of a wire of radius 1 and length 1: a square core, and two cells around it.
//   gmsh -3 -order 7 -bin round-wire.geo
Point(1) = {0, 0, 0};
Point(2) = {0.5, 0, 0};
Point(3) = {0.45, 0.45, 0};
Point(4) = {0, 0.5, 0};
Point(5) = {1, 0, 0};
Point(6) = {Sqrt(0.5), Sqrt(0.5), 0};
Point(7) = {0, 1, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Line(5) = {2, 5};
Line(6) = {3, 6};
Line(7) = {4, 7};
Circle(8) = {5, 1, 6};
Circle(9) = {6, 1, 7};
Curve Loop(1) = {1, 2, 3, 4};
Curve Loop(2) = {5, 8, -6, -2};
Curve Loop(3) = {6, 9, -7, -3};
For i In {1:3}
  Plane Surface(i) = {i};
EndFor
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
core[] = Extrude {0, 0, 1} {Surface{1}; Layers{1}; Recombine;};
lower[] = Extrude {0, 0, 1} {Surface{2}; Layers{1}; Recombine;};
upper[] = Extrude {0, 0, 1} {Surface{3}; Layers{1}; Recombine;};
Physical Volume("copper") = {core[1], lower[1], upper[1]};
Physical Surface("surface") = {lower[3], upper[3]};
Physical Surface("ends") = {1, 2, 3, core[0], lower[0], upper[0]};
