// The square (-1, 1)^2 less its fourth quadrant, in rings that shrink geometrically to the corner.
rings = 10; ratio = 0.3;
px[] = {1, 1, 0, -1, -1, -1, 0}; py[] = {0, 1, 1, 1, 0, -1, -1};
Point(1) = {0, 0, 0};
For k In {0:rings}
  For i In {0:6}
    Point(10 * (k + 1) + i) = {ratio^k * px[i], ratio^k * py[i], 0};
    If (i > 0) Line(10 * (k + 1) + i) = {10 * (k + 1) + i - 1, 10 * (k + 1) + i}; EndIf
    If (k > 0) Line(1000 + 10 * k + i) = {10 * k + i, 10 * (k + 1) + i}; EndIf
  EndFor
EndFor
For k In {1:rings}
  For i In {1:6}
    n = 10 * k + i;
    Curve Loop(n) = {n, 1000 + n, -(n + 10), -(1000 + n - 1)}; Plane Surface(n) = {n};
  EndFor
EndFor
last = 10 * (rings + 1);
For i In {0:3}
  Line(2000 + i) = {1, last + 2 * i};
EndFor
For i In {0:2}
  Curve Loop(1 + i) = {2000 + i, last + 2 * i + 1, last + 2 * i + 2, -(2001 + i)}; Plane Surface(1 + i) = {1 + i};
EndFor
Transfinite Curve{:} = 2; Transfinite Surface{:}; Recombine Surface{:};
Physical Surface("domain", 1) = Surface{:};
Physical Curve("wall", 1) = CombinedBoundary{ Surface{:}; };
