// A slab of three layers, each extruded from the same unstructured quadrilaterals.
h = 0.3;
Point(1) = {0, 0, 0, h}; Point(2) = {2, 0, 0, h}; Point(3) = {2, 1, 0, h}; Point(4) = {0, 1, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Mesh.RecombinationAlgorithm = 3; Recombine Surface{1};
a[] = Extrude {0, 0, 0.4} { Surface{1}; Layers{2}; Recombine; };
b[] = Extrude {0, 0, 0.1} { Surface{a[0]}; Layers{1}; Recombine; };
c[] = Extrude {0, 0, 0.5} { Surface{b[0]}; Layers{2}; Recombine; };
Physical Volume("gravel", 1) = {a[1]};
Physical Volume("clay", 2) = {b[1]};
Physical Volume("sand", 3) = {c[1]};
Physical Surface("bottom", 1) = {1};
Physical Surface("top", 2) = {c[0]};
Physical Surface("sides", 3) = {a[{2:5}], b[{2:5}], c[{2:5}]};
