// A third of a hexagon, or of a hexagonal prism, whose two sides at the axis are periodic.
//   gmsh -2 -setnumber shape 0 rhombus.geo -o rhombus-2d.msh     one quadrilateral
//   gmsh -3 -setnumber shape 1 rhombus.geo -o rhombus-3d.msh     one hexahedron
//   gmsh -3 -setnumber shape 2 rhombus.geo -o rhombus-tets.msh   tetrahedra
Point(1) = {0, 0, 0, 2};
Point(2) = {1, 0, 0, 2};
Point(3) = {0.5, Sqrt(0.75), 0, 2};
Point(4) = {-0.5, Sqrt(0.75), 0, 2};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {1, 4};
Curve Loop(1) = {1, 2, 3, -4};
Plane Surface(1) = {1};
If (shape == 0)
  Periodic Curve{4} = {1} Rotate{{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3};
  Physical Surface("inside") = {1};
Else
  prism[] = Extrude{0, 0, 1}{Surface{1};};
  Periodic Surface{prism[5]} = {prism[2]} Rotate{{0, 0, 1}, {0, 0, 0}, 2 * Pi / 3};
  Physical Volume("inside") = {prism[1]};
EndIf
If (shape < 2)
  Transfinite Curve{:} = 2;
  Transfinite Surface{:};
  Recombine Surface{:};
  Transfinite Volume{:};
EndIf
