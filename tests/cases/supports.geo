// A bar of 2 by 1 by 1, with groups of points and of curves.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 1};
e = 1e-6;
Physical Volume("bar") = {1};
Physical Surface("left") = Surface In BoundingBox{-e, -1, -1, e, 2, 2};
Physical Surface("right") = Surface In BoundingBox{2 - e, -1, -1, 2 + e, 2, 2};
Physical Point("far") = Point In BoundingBox{2 - e, 1 - e, 1 - e, 3, 2, 2};
Physical Curve("keel") = Curve In BoundingBox{-1, -e, -e, 3, e, e};
Transfinite Curve{:} = 3; Transfinite Surface{:}; Recombine Surface{:}; Transfinite Volume{:};
