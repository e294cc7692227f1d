// The section of two wires, of radii 1 and 0.5 mm, in a round shield of radius 5 mm.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 5};
Circle(2) = {-1.8, 0, 0, 1};
Circle(3) = {1.8, 0, 0, 0.5};
Curve Loop(1) = {1}; Curve Loop(2) = {2}; Curve Loop(3) = {3};
Plane Surface(1) = {1, 2, 3};
Transfinite Curve{1} = 13;
Transfinite Curve{2, 3} = 9;
Physical Surface("insulation", 1) = {1};
Physical Curve("shield", 1) = {1};
Physical Curve("thick", 2) = {2};
Physical Curve("thin", 3) = {3};
Mesh.MeshSizeMin = 1;
Mesh.ElementOrder = 4;
