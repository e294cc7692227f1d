// The unit cube in Gmsh's default tetrahedra.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
MeshSize{ PointsOf{ Volume{1}; } } = 0.25;
Physical Volume("cube") = {1};
Physical Surface("wall") = Boundary{ Volume{1}; };
