// The torque of meshes/machine.geo at evenly spaced angles: vector potential, moving band, Newton.
// getdp_machine.py runs this, and writes the mesh and the constants.
Include "constants.pro";
DefineConstant[degree = 1, first = 0, step = 0, count = 1, output = "torques.txt"];
// The rms of Newton's last step in Wb/m. This leaves about 1e-4 of the torque.
DefineConstant[tolerance = 5e-6];
pole = Pi / 3;
mu0 = 4e-7 * Pi;

// The numbers are those of machine.geo and getdp_machine.geo. The band's cells become region 40.
Group {
  Steel = Region[{2, 8}];
  Magnet = Region[3];
  Gap = Region[{5, 6}];
  Slots = Region[{10:15}];
  Start = Region[21];
  End = Region[22];
  Zero = Region[{23, 37}];  // the outer circle, and the origin, which is its own opposite
  RotorArcs = Region[{30:35}];
  StatorArc = Region[36];
  Band = MovingBand2D[40, StatorArc, RotorArcs, 6];
  Turning = Region[{1:5, RotorArcs}];
  Air = Region[{1, 4, 7, 40, Gap, Slots}];
  Meshed = Region[{1:8, Slots}];
  Arcs = Region[{RotorArcs, StatorArc}];
}

Function {
  nu[Air] = 1 / mu0;
  nu[Magnet] = 1 / (mu0 * magnet_mu_r);
  nu[Steel] = InterpolationLinear[SquNorm[$1]]{steel()};
  // Near the last b, h = tangent b + offset. One matrix is less work than the two of JacNL.
  slope[] = 2 * dInterpolationLinear[SquNorm[$1]]{steel()};
  tangent[] = TensorDiag[1, 1, 1] * nu[$1] + slope[$1] * SquDyadicProduct[$1];
  offset[] = -slope[$1] * SquNorm[$1] * $1;
  br[] = remanence * Vector[Cos[$angle + pole / 2], Sin[$angle + pole / 2], 0];
  For k In {0:5}
    j[Region[{(10 + k)}]] = Vector[0, 0, slot_density(k) * Cos[3 * $angle + slot_phase(k)]];
  EndFor
  turned[] = Rotate[XYZ[], 0, 0, $1];
}

Constraint {
  { Name Ties;
    Case {
      { Region Zero; Value 0; }
      { Region End; SubRegion Zero; Type Link; RegionRef Start; SubRegionRef Zero;
        Coefficient -1; Function turned[-pole]; }
      // Each copy leaves its last node to the next arc, or the links would form a loop.
      For k In {1:5}
        { Region Region[{(30 + k)}]; SubRegion Region[{(30 + (k + 1) % 6)}];
          Type Link; RegionRef Region[30]; SubRegionRef Region[31];
          Coefficient (-1)^k; Function turned[-k * pole]; }
      EndFor
    }
  }
}

Jacobian {
  { Name Plane; Case { { Region RotorArcs; Jacobian Sur; } { Region All; Jacobian Vol; } } }
}

Integration {
  { Name Rule;
    Case {
      { Type Gauss;
        Case {
          { GeoElement Triangle; NumberOfPoints (degree == 1 ? 1 : 3); }
          { GeoElement Line; NumberOfPoints 1; }
        }
      }
    }
  }
}

FunctionSpace {
  { Name Potentials; Type Form1P;
    BasisFunction {
      { Name node; NameOfCoef at_node; Function BF_PerpendicularEdge;
        Support Region[{Meshed, 40, RotorArcs}]; Entity NodesOf[All]; }
      // GetDP does not renumber the band's edges as it turns, so the band stays at degree 1.
      If (degree == 2)
        { Name edge; NameOfCoef on_edge; Function BF_PerpendicularEdge_2E;
          Support Meshed; Entity EdgesOf[All, Not Arcs]; }
      EndIf
    }
    Constraint {
      { NameOfCoef at_node; EntityType NodesOf; NameOfConstraint Ties; }
      If (degree == 2)
        { NameOfCoef on_edge; EntityType EdgesOf; NameOfConstraint Ties; }
      EndIf
    }
  }
}

Formulation {
  { Name Field; Type FemEquation;
    Quantity { { Name a; Type Local; NameOfSpace Potentials; } }
    Equation {
      Integral { [tangent[{d a}] * Dof{d a}, {d a}]; In Steel; Jacobian Plane; Integration Rule; }
      Integral { [offset[{d a}], {d a}]; In Steel; Jacobian Plane; Integration Rule; }
      Integral { [nu[] * Dof{d a}, {d a}];
        In Region[{Air, Magnet}]; Jacobian Plane; Integration Rule; }
      Integral { [-nu[] * br[], {d a}]; In Magnet; Jacobian Plane; Integration Rule; }
      Integral { [-j[], {a}]; In Slots; Jacobian Plane; Integration Rule; }
      // GetDP numbers only the nodes that some term touches at the start.
      Integral { [0 * Dof{a}, {a}]; In RotorArcs; Jacobian Plane; Integration Rule; }
    }
  }
}

Resolution {
  { Name Turn;
    System { { Name S; NameOfFormulation Field; } }
    Operation {
      InitMovingBand2D[Band];
      MeshMovingBand2D[Band];
      InitSolution[S];
      For k In {0:count - 1}
        Evaluate[$angle = first + k * step];
        ChangeOfCoordinates[NodesOf[Turning], turned[k ? step : first]];
        MeshMovingBand2D[Band];
        IterativeLoopN[50, 1, System { { S, 0, tolerance, Solution MeanL2Norm } }] {
          Generate[S];
          Solve[S];
        }
        PostOperation[Torque];
      EndFor
    }
  }
}

PostProcessing {
  { Name Results; NameOfFormulation Field;
    Quantity {
      // Arkkio's formula, on the two meshed layers of the gap.
      { Name torque;
        Value {
          Integral {
            [6 * depth / (mu0 * layers) * ({d a} * Unit[XYZ[]]) * CompZ[XYZ[] /\ {d a}]];
            In Gap; Jacobian Plane; Integration Rule;
          }
        }
      }
    }
  }
}

PostOperation {
  { Name Torque; NameOfPostProcessing Results;
    Operation { Print[torque[Gap], OnGlobal, Format Table, File > Str[output]]; }
  }
}
