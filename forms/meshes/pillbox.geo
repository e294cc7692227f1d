// A cylinder of radius 1 and height 1 with quartic geometry: an O-grid of 20 cells in two layers.
r[] = {0.55, 1};                        // radii of the core block's corners and of the wall
Point(1) = {0, 0, 0};
For k In {0:1}
  For i In {0:3}
    Point(10 * (k + 1) + i) = {r[k] * Cos(Pi / 4 + i * Pi / 2), r[k] * Sin(Pi / 4 + i * Pi / 2), 0};
  EndFor
EndFor
For i In {0:3}
  j = (i + 1) % 4;
  Line(10 + i) = {10 + i, 10 + j}; Circle(20 + i) = {20 + i, 1, 20 + j}; Line(30 + i) = {10 + i, 20 + i};
EndFor
Curve Loop(1) = {10:13}; Plane Surface(1) = {1};
For i In {0:3}
  Curve Loop(2 + i) = {30 + i, 20 + i, -(30 + (i + 1) % 4), -(10 + i)}; Plane Surface(2 + i) = {2 + i};
EndFor
Transfinite Curve{10:13, 20:23, 30:33} = 3;
Transfinite Surface{1:5}; Recombine Surface{1:5};
Extrude {0, 0, 1} { Surface{1:5}; Layers{2}; Recombine; }
Physical Volume("cavity", 1) = Volume{:};
Physical Surface("wall", 1) = CombinedBoundary{ Volume{:}; };
Mesh.ElementOrder = 4;
