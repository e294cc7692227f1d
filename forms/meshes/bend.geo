// A copper bar of 10 by 10 mm that turns a corner inside a duct of 30 by 30 mm, in millimetres.
For i In {0:3}
  For j In {0:3}
    Point(4 * i + j + 1) = {10 + 10 * i, -30, 10 * j - 15};
  EndFor
EndFor
s[] = {};
For i In {0:3}
  For j In {0:3}
    p = 4 * i + j + 1;
    If (i < 3) Line(p) = {p, p + 4}; EndIf
    If (j < 3) Line(20 + p) = {p, p + 1}; EndIf
  EndFor
EndFor
For i In {0:2}
  For j In {0:2}
    p = 4 * i + j + 1;
    Curve Loop(p) = {p, 24 + p, -(p + 1), -(20 + p)}; Plane Surface(p) = {p}; s[] += p;
  EndFor
EndFor
Transfinite Curve{:} = 2; Transfinite Surface{:}; Recombine Surface{:};
Physical Surface("inlet", 1) = s[4];
copper[] = {}; air[] = {};
For leg In {0:2}
  If (leg == 1) e[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Surface{s[]}; Layers{3}; Recombine; };
  Else e[] = Extrude {-15 * leg, 30 - 15 * leg, 0} { Surface{s[]}; Layers{2}; Recombine; };
  EndIf
  For b In {0:8}
    s[b] = e[6 * b];
    If (b == 4) copper[] += e[6 * b + 1]; Else air[] += e[6 * b + 1]; EndIf
  EndFor
EndFor
Physical Surface("outlet", 2) = s[4];
Physical Volume("copper", 1) = copper[];
Physical Volume("air", 2) = air[];
Mesh.ElementOrder = 3;
