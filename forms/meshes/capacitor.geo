// An eighth of the gap between two spheres of radii 10 and 20 mm, in Gmsh's default tetrahedra.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 20, 0, Pi / 2, Pi / 2};
Sphere(2) = {0, 0, 0, 10};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

e = 0.01;
flat[] = Surface In BoundingBox{-e, -21, -21, e, 21, 21};
flat[] += Surface In BoundingBox{-21, -e, -21, 21, e, 21};
flat[] += Surface In BoundingBox{-21, -21, -e, 21, 21, e};
inner[] = Surface In BoundingBox{-11, -11, -11, 11, 11, 11};
outer[] = Surface{:};
outer[] -= {flat[], inner[]};
Physical Volume("gap", 1) = {3};
Physical Surface("inner", 1) = {inner[]};
Physical Surface("outer", 2) = {outer[]};
Mesh.MeshSizeMin = 7;
Mesh.ElementOrder = 2;
