// The core of TEAM problem 32 with GetDP's energy-based hysteresis, by Newton's method for a
// reduced scalar potential. getdp_hysteresis.py writes the mesh and the constants.

Include "constants.pro";

Group {
  Iron = Region[1];
  Air = Region[2];
  Device = Region[{Iron, Air}];
  Ground = Region[3];
}

Function {
  mu0 = 4e-7 * Pi;
  // The strength of the source field for one ampere in both windings.
  winding[] = turns / 0.1 * Min[Max[(22e-3 - Fabs[Fabs[X[]] - limb_x]) / 5e-3, 0], 1];
  source[] = $amperes * Vector[0, Fabs[Y[]] < 0.05 ? winding[] : 0, 0];
  current[] = InterpolationLinear[$Time]{List[currents]};

  // These take h and the last reversible fields of the four pinned terms. GetDP's law has a slope
  // of 100 mu0 built in, of which 99 are taken out.
  b[] = b_EB[$1, $1, $2, $3, $4, $5]{List[steel]} - 99 * mu0 * $1;
  tangent[] = dbdh_EB[$1, $1, $2, $3, $4, $5]{List[steel]} - 99 * mu0 * TensorDiag[1, 1, 1];
  reversible[] = Cell_EB[$1 + 1, $2, $3]{List[steel]};
}

Constraint { { Name Gauge; Case { { Region Ground; Value 0; } } } }
Jacobian { { Name Plane; Case { { Region All; Jacobian Vol; } } } }
Integration {
  { Name Rule; Case { { Type Gauss; Case { { GeoElement Triangle; NumberOfPoints 1; } } } } }
}

FunctionSpace {
  { Name Potentials; Type Form0;
    BasisFunction {
      { Name node; NameOfCoef at_node; Function BF_Node; Support Device; Entity NodesOf[All]; }
    }
    Constraint { { NameOfCoef at_node; EntityType NodesOf; NameOfConstraint Gauge; } }
  }
  For k In {1:4}
    { Name Memory~{k}; Type Vector;
      BasisFunction {
        { Name x; NameOfCoef along_x; Function BF_VolumeX; Support Iron; Entity VolumesOf[All]; }
        { Name y; NameOfCoef along_y; Function BF_VolumeY; Support Iron; Entity VolumesOf[All]; }
      }
    }
  EndFor
}

Formulation {
  { Name Field; Type FemEquation;
    Quantity {
      { Name psi; Type Local; NameOfSpace Potentials; }
      For k In {1:4}
        { Name r~{k}; Type Local; NameOfSpace Memory~{k}; }
      EndFor
    }
    Equation {
      Integral { [-b[source[] - {d psi}, {r_1}, {r_2}, {r_3}, {r_4}], {d psi}];
        In Iron; Jacobian Plane; Integration Rule; }
      Integral { JacNL[tangent[source[] - {d psi}, {r_1}, {r_2}, {r_3}, {r_4}] * Dof{d psi}, {d psi}];
        In Iron; Jacobian Plane; Integration Rule; }
      Integral { [mu0 * Dof{d psi}, {d psi}]; In Air; Jacobian Plane; Integration Rule; }
      Integral { [-mu0 * source[], {d psi}]; In Air; Jacobian Plane; Integration Rule; }
    }
  }
  { Name Remember; Type FemEquation;
    Quantity {
      { Name psi; Type Local; NameOfSpace Potentials; }
      For k In {1:4}
        { Name r~{k}; Type Local; NameOfSpace Memory~{k}; }
      EndFor
    }
    Equation {
      For k In {1:4}
        Integral { [Dof{r~{k}}, {r~{k}}]; In Iron; Jacobian Plane; Integration Rule; }
        Integral { [-reversible[k, source[] - {d psi}, {r~{k}}[1]], {r~{k}}];
          In Iron; Jacobian Plane; Integration Rule; }
      EndFor
    }
  }
}

Resolution {
  { Name Cycle;
    System {
      { Name F; NameOfFormulation Field; }
      { Name M; NameOfFormulation Remember; }
    }
    Operation {
      SetTime[-1];
      InitSolution[F];
      InitSolution[M];
      SetExtrapolationOrder[1];
      TimeLoopTheta[-1, steps - 1, 1, 1] {
        Evaluate[$amperes = current[]];
        IterativeLoop[200, tolerance, 1] {
          GenerateJac[F];
          SolveJac_AdaptRelax[F, List[step_sizes], 0];
        }
        Generate[M];
        Solve[M];
      }
      PostOperation[LastField];
    }
  }
}

PostProcessing {
  { Name Results; NameOfFormulation Field;
    Quantity {
      { Name b;
        Value {
          Term { [b[source[] - {d psi}, {r_1}, {r_2}, {r_3}, {r_4}]]; In Iron; Jacobian Plane; }
        }
      }
    }
  }
}

PostOperation {
  { Name LastField; NameOfPostProcessing Results;
    Operation {
      Print[b, OnElementsOf Iron, Depth 0, LastTimeStepOnly, Format SimpleTable, File "b.txt"];
    }
  }
}
