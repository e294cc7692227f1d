// A unit cube in about a hundred tetrahedra.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Physical Volume("cube") = {1};
Physical Surface("ends") = {1, 2};
Physical Surface("wall") = {3, 4, 5, 6};
Mesh.MeshSizeMin = 0.6;
Mesh.MeshSizeMax = 0.6;
