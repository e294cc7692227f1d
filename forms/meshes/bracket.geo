// An angle bracket in millimetres, 4 thick and 30 wide. Its upright leg is fixed to a wall, and its
// arm reaches out by 60. The inside of the bend has a radius of 4.
t = 4; r = 4; arm = 60; leg = 30; width = 30;
Point(1) = {0, 0, -leg}; Point(2) = {t, 0, -leg};
Point(3) = {0, 0, -t - r}; Point(4) = {t, 0, -t - r};
Point(5) = {t + r, 0, 0}; Point(6) = {t + r, 0, -t};
Point(7) = {arm, 0, 0}; Point(8) = {arm, 0, -t};
Point(9) = {t + r, 0, -t - r};
Line(1) = {1, 2}; Line(2) = {3, 4}; Line(3) = {5, 6}; Line(4) = {7, 8};
Line(5) = {1, 3}; Line(6) = {2, 4};
Circle(7) = {3, 9, 5}; Circle(8) = {4, 9, 6};
Line(9) = {5, 7}; Line(10) = {6, 8};
For i In {1:3}
  Curve Loop(i) = {i, 4 + 2 * i, -(i + 1), -(3 + 2 * i)}; Plane Surface(i) = {i};
EndFor
Transfinite Curve{1:4} = 2; Transfinite Curve{5, 6} = 3 Using Progression 0.3;
Transfinite Curve{7, 8} = 3; Transfinite Curve{9, 10} = 3 Using Progression 2;
Transfinite Surface{:}; Recombine Surface{:};
Extrude {0, width, 0} { Surface{1:3}; Layers{2}; Recombine; }
Physical Volume("metal", 1) = Volume{:};
Physical Surface("wall", 1) = Surface In BoundingBox{-0.1, -1, -leg - 1, 0.1, width + 1, 0};
Mesh.ElementOrder = 2;
