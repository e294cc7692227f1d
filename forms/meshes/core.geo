// The section of a C-shaped core with a gap of 2 mm, and a winding round its back, in millimetres.
xs[] = {-70, -38, -30, -15, -7, 15, 30, 70}; nx[] = {2, 1, 3, 1, 2, 3, 3};
ys[] = {-70, -30, -15, -1, 1, 15, 30, 70};   ny[] = {3, 3, 3, 1, 3, 3, 3};
For i In {0:7}
  For j In {0:7}
    Point(10 * i + j + 1) = {xs[i], ys[j], 0};
  EndFor
EndFor
For i In {0:7}
  For j In {0:7}
    p = 10 * i + j + 1;
    If (i < 7) Line(p) = {p, p + 10}; Transfinite Curve{p} = nx[i] + 1 Using Bump 0.3; EndIf
    If (j < 7) Line(100 + p) = {p, p + 1}; Transfinite Curve{100 + p} = ny[j] + 1 Using Bump 0.3; EndIf
  EndFor
EndFor
iron[] = {}; air[] = {}; forth[] = {}; back[] = {};
For i In {0:6}
  For j In {0:6}
    p = 10 * i + j + 1;
    Curve Loop(p) = {p, 110 + p, -(p + 1), -(100 + p)}; Plane Surface(p) = {p};
    inWindow = j >= 2 && j <= 4;
    If (i >= 2 && i <= 5 && j >= 1 && j <= 5 && !(inWindow && (i == 3 || i == 4)) && !(i == 5 && j == 3))
      iron[] += p;
    ElseIf (inWindow && i == 1) forth[] += p;
    ElseIf (inWindow && i == 3) back[] += p;
    Else air[] += p;
    EndIf
  EndFor
EndFor
Transfinite Surface{:}; Recombine Surface{:};
Physical Surface("iron", 1) = iron[];
Physical Surface("air", 2) = air[];
Physical Surface("forth", 3) = forth[];
Physical Surface("back", 4) = back[];
