// An octant of a ball of radius 1 inside one of radius 1.5: a cube, and two shells of three cells.
//   gmsh -3 -order 8 -bin sphere.geo
Point(1) = {0, 0, 0};
radii[] = {0, 1, 1.5};
For s In {0:2}
  // Corner c of shell s is point 10 (s + 1) + c, and the bits of c are its directions.
  For c In {1:7}
    i = c % 2; j = Floor(c / 2) % 2; k = Floor(c / 4);
    r = (s == 0) ? 0.4 : radii[s] / Sqrt(i + j + k);
    Point(10 * (s + 1) + c) = {r * i, r * j, r * k};
  EndFor
EndFor
from[] = {1, 1, 2, 2, 4, 4, 3, 5, 6};
to[] = {3, 5, 3, 6, 5, 6, 7, 7, 7};
caps[] = {1, 7, -8, -2,  3, 7, -9, -4,  5, 8, -9, -6};
For s In {0:2}
  p = 10 * (s + 1); n = 100 * (s + 1);
  For e In {0:8}
    If (s == 0)
      Line(n + e + 1) = {p + from[e], p + to[e]};
    Else
      Circle(n + e + 1) = {p + from[e], 1, p + to[e]};
    EndIf
  EndFor
  For f In {0:2}
    Curve Loop(n + f) = {n + caps[4 * f], n + caps[4 * f + 1], caps[4 * f + 2] - n, caps[4 * f + 3] - n};
    If (s == 0)
      Plane Surface(n + f) = {n + f};
    Else
      Surface(n + f) = {n + f} In Sphere {1};
    EndIf
  EndFor
  If (s > 0)
    For c In {1:7}
      Line(n + 20 + c) = {p - 10 + c, p + c};
    EndFor
    For e In {0:8}
      Curve Loop(n + 11 + e) = {n - 99 + e, n + 20 + to[e], -(n + e + 1), -(n + 20 + from[e])};
      Surface(n + 11 + e) = {n + 11 + e};
    EndFor
    For f In {0:2}
      Surface Loop(n + f) = {n - 100 + f, n + f, n + 10 + caps[4 * f], n + 10 + caps[4 * f + 1],
                             n + 10 - caps[4 * f + 2], n + 10 - caps[4 * f + 3]};
      Volume(n + f) = {n + f};
    EndFor
  EndIf
EndFor
Line(1) = {1, 11};
Line(2) = {1, 12};
Line(3) = {1, 14};
Curve Loop(1) = {1, 101, -103, -2};
Curve Loop(2) = {1, 102, -105, -3};
Curve Loop(3) = {2, 104, -106, -3};
For f In {1:3}
  Plane Surface(f) = {f};
EndFor
Surface Loop(1) = {1, 2, 3, 100, 101, 102};
Volume(1) = {1};
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};
Physical Volume("ball") = {1, 200:202};
Physical Volume("air") = {300:302};
Physical Surface("outside") = {300:302};
Physical Surface("meridians") = {2, 3, 212, 214:216, 312, 314:316};
