project:
  type: website
  output-dir: _docs
  render:
    - "nbs/**/*.ipynb"

execute:
  enabled: false

format:
  html:
    theme: cosmo
    toc: true

website:
  title: "autodiff_nb"
  page-navigation: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - nbs/index.ipynb
      - section: "Course"
        contents:
          - nbs/course/01_why.ipynb
          - nbs/course/02_forward.ipynb
          - nbs/course/03_reverse.ipynb
          - nbs/course/04_choosing.ipynb
          - nbs/course/05_compiling.ipynb
          - nbs/course/06_loops.ipynb
          - nbs/course/07_history.ipynb
      - section: "Manual"
        contents:
          - nbs/manual/01_derivatives.ipynb
          - nbs/manual/02_solvers.ipynb
          - nbs/manual/03_loops.ipynb
          - nbs/manual/04_jit.ipynb
          - nbs/manual/05_ml.ipynb
          - nbs/manual/06_backends.ipynb
          - nbs/manual/07_recipes.ipynb
          - nbs/manual/08_supported.ipynb
          - nbs/manual/09_conventions.ipynb
          - nbs/manual/10_interface.ipynb
          - nbs/manual/11_contributing.ipynb
      - section: "Experiments"
        contents:
          - nbs/experiments/00_performance.ipynb
          - nbs/experiments/01_thurber.ipynb
          - nbs/experiments/02_nist.ipynb
          - nbs/experiments/03_bratu.ipynb
          - nbs/experiments/04_decay_image.ipynb
          - nbs/experiments/10_linear_in_parallel.ipynb
          - nbs/experiments/11_small_network.ipynb
          - nbs/experiments/12_optimizers.ipynb
          - nbs/experiments/13_activations.ipynb
          - nbs/experiments/14_linear_against_neural.ipynb
          - nbs/experiments/15_hidden_sizes.ipynb
          - nbs/experiments/16_plain_flat_and_threaded.ipynb
          - nbs/experiments/17_profile_and_precision.ipynb
          - nbs/experiments/20_cuda_jacobian.ipynb
      - section: "Source"
        contents:
          - nbs/api.ipynb
          - section: "core"
            contents:
              - nbs/core/00_overview.ipynb
              - nbs/core/01_errors.ipynb
              - nbs/core/02_traces.ipynb
              - nbs/core/03_primitive.ipynb
              - nbs/core/04_shapes.ipynb
              - nbs/core/05_elementwise.ipynb
              - nbs/core/06_table.ipynb
              - nbs/core/07_regions.ipynb
              - nbs/core/08_slicing.ipynb
              - nbs/core/09_gathering.ipynb
              - nbs/core/10_products.ipynb
              - nbs/core/11_inspection.ipynb
              - nbs/core/12_graph.ipynb
              - nbs/core/13_origins.ipynb
              - nbs/core/14_dtypes.ipynb
              - nbs/core/15_pairs.ipynb
              - nbs/core/16_purposes.ipynb
              - nbs/core/17_tracebacks.ipynb
          - section: "modes"
            contents:
              - nbs/modes/00_overview.ipynb
              - nbs/modes/01_forward.ipynb
              - nbs/modes/02_reverse.ipynb
              - nbs/modes/03_batch.ipynb
              - nbs/modes/04_deferring.ipynb
              - nbs/modes/05_recording.ipynb
              - nbs/modes/06_motion.ipynb
              - nbs/modes/07_branches.ipynb
              - nbs/modes/08_reuse.ipynb
          - section: "control"
            contents:
              - nbs/control/00_overview.ipynb
              - nbs/control/01_windows.ipynb
              - nbs/control/02_stacks.ipynb
              - nbs/control/03_keeping.ipynb
              - nbs/control/04_bodies.ipynb
              - nbs/control/05_structure.ipynb
              - nbs/control/06_residuals.ipynb
              - nbs/control/07_reversal.ipynb
              - nbs/control/08_loops.ipynb
              - nbs/control/09_branches.ipynb
              - nbs/control/10_rehearsal.ipynb
          - section: "numpy_api"
            contents:
              - nbs/numpy_api/00_overview.ipynb
              - nbs/numpy_api/01_snapshots.ipynb
              - nbs/numpy_api/02_storage.ipynb
              - nbs/numpy_api/03_indexing.ipynb
              - nbs/numpy_api/04_operands.ipynb
              - nbs/numpy_api/05_handles.ipynb
              - nbs/numpy_api/06_dispatch.ipynb
              - nbs/numpy_api/07_attributes.ipynb
              - nbs/numpy_api/08_functions.ipynb
              - nbs/numpy_api/09_labels.ipynb
              - nbs/numpy_api/10_frames.ipynb
              - nbs/numpy_api/11_refusals.ipynb
              - section: "shaping"
                contents:
                  - nbs/numpy_api/shaping/01_basics.ipynb
                  - nbs/numpy_api/shaping/02_arranging.ipynb
                  - nbs/numpy_api/shaping/03_building.ipynb
                  - nbs/numpy_api/shaping/04_diagonals.ipynb
                  - nbs/numpy_api/shaping/05_selecting.ipynb
              - section: "arithmetic"
                contents:
                  - nbs/numpy_api/arithmetic/01_ufuncs.ipynb
                  - nbs/numpy_api/arithmetic/02_reductions.ipynb
                  - nbs/numpy_api/arithmetic/03_running.ipynb
                  - nbs/numpy_api/arithmetic/04_sorting.ipynb
                  - nbs/numpy_api/arithmetic/05_ufunc_methods.ipynb
                  - nbs/numpy_api/arithmetic/06_statistics.ipynb
              - section: "algebra"
                contents:
                  - nbs/numpy_api/algebra/01_sparse_products.ipynb
                  - nbs/numpy_api/algebra/02_contractions.ipynb
                  - nbs/numpy_api/algebra/03_solving.ipynb
                  - nbs/numpy_api/algebra/04_factorisations.ipynb
                  - nbs/numpy_api/algebra/05_linalg.ipynb
              - section: "curves"
                contents:
                  - nbs/numpy_api/curves/01_interpolation.ipynb
                  - nbs/numpy_api/curves/02_polynomials.ipynb
                  - nbs/numpy_api/curves/03_series.ipynb
              - section: "complexes"
                contents:
                  - nbs/numpy_api/complexes/01_arithmetic.ipynb
                  - nbs/numpy_api/complexes/02_elementary.ipynb
                  - nbs/numpy_api/complexes/03_parts.ipynb
                  - nbs/numpy_api/complexes/04_whole.ipynb
                  - nbs/numpy_api/complexes/05_eigenvalues.ipynb
                  - nbs/numpy_api/complexes/06_fourier.ipynb
          - section: "intercept"
            contents:
              - nbs/intercept/00_overview.ipynb
              - nbs/intercept/01_bytecode.ipynb
              - nbs/intercept/02_shortcuts.ipynb
              - nbs/intercept/03_rewriting.ipynb
              - nbs/intercept/04_scope.ipynb
              - nbs/intercept/05_stand_ins.ipynb
              - nbs/intercept/06_copies.ipynb
              - nbs/intercept/07_callees.ipynb
              - nbs/intercept/08_higher_order.ipynb
              - nbs/intercept/09_aware.ipynb
              - nbs/intercept/10_draws.ipynb
              - nbs/intercept/11_complex_math.ipynb
              - nbs/intercept/12_holders.ipynb
              - nbs/intercept/13_borrowing.ipynb
              - nbs/intercept/14_subclasses.ipynb
              - nbs/intercept/15_array_likes.ipynb
              - nbs/intercept/16_plain_loops.ipynb
              - nbs/intercept/17_new_arrays.ipynb
              - section: "capture"
                contents:
                  - nbs/intercept/capture/01_source.ipynb
                  - nbs/intercept/capture/02_statements.ipynb
                  - nbs/intercept/capture/03_outlining.ipynb
                  - nbs/intercept/capture/04_state.ipynb
                  - nbs/intercept/capture/05_ragged.ipynb
                  - nbs/intercept/capture/06_moving.ipynb
                  - nbs/intercept/capture/07_growing.ipynb
                  - nbs/intercept/capture/08_recording.ipynb
                  - nbs/intercept/capture/09_sequences.ipynb
                  - nbs/intercept/capture/10_deciding.ipynb
                  - nbs/intercept/capture/11_effects.ipynb
          - section: "transforms"
            contents:
              - nbs/transforms/00_overview.ipynb
              - nbs/transforms/01_trees.ipynb
              - nbs/transforms/02_containers.ipynb
              - nbs/transforms/03_boundary.ipynb
              - nbs/transforms/04_sweeps.ipynb
              - nbs/transforms/05_dense.ipynb
              - nbs/transforms/06_pickling.ipynb
              - nbs/transforms/07_axes.ipynb
              - nbs/transforms/08_blocks.ipynb
              - nbs/transforms/09_batching.ipynb
              - nbs/transforms/10_derivatives.ipynb
              - nbs/transforms/11_by_hand.ipynb
              - nbs/transforms/12_naming.ipynb
              - section: "sparse"
                contents:
                  - nbs/transforms/sparse/01_linearization.ipynb
                  - nbs/transforms/sparse/02_dependencies.ipynb
                  - nbs/transforms/sparse/03_bounds.ipynb
                  - nbs/transforms/sparse/04_patterns.ipynb
                  - nbs/transforms/sparse/05_colouring.ipynb
                  - nbs/transforms/sparse/06_results.ipynb
                  - nbs/transforms/sparse/07_jacobians.ipynb
              - section: "custom"
                contents:
                  - nbs/transforms/custom/01_calls.ipynb
                  - nbs/transforms/custom/02_opaque.ipynb
                  - nbs/transforms/custom/03_plain_calls.ipynb
                  - nbs/transforms/custom/04_user_rules.ipynb
                  - nbs/transforms/custom/05_replay.ipynb
                  - nbs/transforms/custom/06_checkpoint.ipynb
                  - nbs/transforms/custom/07_attaching.ipynb
                  - nbs/transforms/custom/08_closures.ipynb
                  - nbs/transforms/custom/09_implicit.ipynb
                  - nbs/transforms/custom/10_repeated.ipynb
          - section: "scipy_api"
            contents:
              - nbs/scipy_api/00_overview.ipynb
              - nbs/scipy_api/01_taking_over.ipynb
              - nbs/scipy_api/02_structured_solves.ipynb
              - nbs/scipy_api/03_linalg.ipynb
              - nbs/scipy_api/04_distances.ipynb
              - nbs/scipy_api/05_fourier.ipynb
              - nbs/scipy_api/06_eigenvalues.ipynb
              - nbs/scipy_api/07_rotations.ipynb
              - nbs/scipy_api/08_neighbours.ipynb
              - section: "sparse"
                contents:
                  - nbs/scipy_api/sparse/01_entries.ipynb
                  - nbs/scipy_api/sparse/02_building.ipynb
                  - nbs/scipy_api/sparse/03_arithmetic.ipynb
                  - nbs/scipy_api/sparse/04_solving.ipynb
              - section: "filtering"
                contents:
                  - nbs/scipy_api/filtering/01_convolutions.ipynb
                  - nbs/scipy_api/filtering/02_recursive.ipynb
                  - nbs/scipy_api/filtering/03_images.ipynb
              - section: "integrating"
                contents:
                  - nbs/scipy_api/integrating/01_switches.ipynb
                  - nbs/scipy_api/integrating/02_integrals.ipynb
                  - nbs/scipy_api/integrating/03_adjoints.ipynb
                  - nbs/scipy_api/integrating/04_marching.ipynb
                  - nbs/scipy_api/integrating/05_flows.ipynb
                  - nbs/scipy_api/integrating/06_odes.ipynb
                  - nbs/scipy_api/integrating/07_boundary_values.ipynb
              - section: "interpolating"
                contents:
                  - nbs/scipy_api/interpolating/01_piecewise.ipynb
                  - nbs/scipy_api/interpolating/02_bsplines.ipynb
                  - nbs/scipy_api/interpolating/03_through_data.ipynb
                  - nbs/scipy_api/interpolating/04_grids.ipynb
              - section: "matrices"
                contents:
                  - nbs/scipy_api/matrices/01_equations.ipynb
                  - nbs/scipy_api/matrices/02_factors.ipynb
              - section: "solving"
                contents:
                  - nbs/scipy_api/solving/01_runs.ipynb
                  - nbs/scipy_api/solving/02_roots.ipynb
                  - nbs/scipy_api/solving/03_minima.ipynb
                  - nbs/scipy_api/solving/04_fits.ipynb
              - section: "special"
                contents:
                  - nbs/scipy_api/special/01_basic.ipynb
                  - nbs/scipy_api/special/02_rules.ipynb
                  - nbs/scipy_api/special/03_incomplete.ipynb
                  - nbs/scipy_api/special/04_bessel.ipynb
                  - nbs/scipy_api/special/05_classical.ipynb
                  - nbs/scipy_api/special/06_distributions.ipynb
                  - nbs/scipy_api/special/07_complex.ipynb
          - section: "compiler"
            contents:
              - nbs/compiler/00_overview.ipynb
              - nbs/compiler/01_algebra.ipynb
              - nbs/compiler/02_gathers.ipynb
              - nbs/compiler/03_trimming.ipynb
              - nbs/compiler/04_simplify.ipynb
              - nbs/compiler/05_indices.ipynb
              - nbs/compiler/06_loops.ipynb
              - nbs/compiler/07_repeats.ipynb
              - nbs/compiler/08_unrolling.ipynb
              - nbs/compiler/09_survey.ipynb
              - nbs/compiler/10_schedule.ipynb
              - nbs/compiler/11_expansions.ipynb
              - nbs/compiler/12_reductions.ipynb
              - nbs/compiler/13_fuse.ipynb
              - nbs/compiler/14_nesting.ipynb
              - nbs/compiler/15_narrowing.ipynb
          - section: "backends"
            contents:
              - nbs/backends/00_overview.ipynb
              - nbs/backends/01_registry.ipynb
              - nbs/backends/02_pure.ipynb
              - nbs/backends/03_devices.ipynb
              - nbs/backends/04_write_a_backend.ipynb
              - nbs/backends/05_turns.ipynb
              - nbs/backends/06_interface.ipynb
              - section: "cpu"
                contents:
                  - nbs/backends/cpu/01_ir.ipynb
                  - nbs/backends/cpu/02_maths.ipynb
                  - nbs/backends/cpu/03_operations.ipynb
                  - nbs/backends/cpu/04_products.ipynb
                  - nbs/backends/cpu/05_layout.ipynb
                  - nbs/backends/cpu/06_templates.ipynb
                  - nbs/backends/cpu/07_accesses.ipynb
                  - nbs/backends/cpu/08_kernels.ipynb
                  - nbs/backends/cpu/09_machine.ipynb
                  - nbs/backends/cpu/10_scripts.ipynb
                  - nbs/backends/cpu/11_cache.ipynb
                  - nbs/backends/cpu/12_library.ipynb
                  - nbs/backends/cpu/13_threads.ipynb
                  - nbs/backends/cpu/14_piles.ipynb
                  - nbs/backends/cpu/15_runtime.ipynb
                  - nbs/backends/cpu/16_calls.ipynb
                  - nbs/backends/cpu/17_elimination.ipynb
                  - nbs/backends/cpu/18_routines.ipynb
                  - nbs/backends/cpu/19_nests.ipynb
                  - nbs/backends/cpu/20_entries.ipynb
                  - nbs/backends/cpu/21_program.ipynb
                  - nbs/backends/cpu/22_forwarding.ipynb
                  - nbs/backends/cpu/23_packing.ipynb
              - section: "cuda"
                contents:
                  - nbs/backends/cuda/01_device.ipynb
                  - nbs/backends/cuda/02_statements.ipynb
                  - nbs/backends/cuda/03_grid.ipynb
                  - nbs/backends/cuda/04_kernels.ipynb
                  - nbs/backends/cuda/05_cutting.ipynb
                  - nbs/backends/cuda/06_machine.ipynb
                  - nbs/backends/cuda/07_lowering.ipynb
                  - nbs/backends/cuda/08_building.ipynb
                  - nbs/backends/cuda/09_resident.ipynb
                  - nbs/backends/cuda/10_threads.ipynb
                  - nbs/backends/cuda/11_loops.ipynb
                  - nbs/backends/cuda/12_tiles.ipynb
                  - nbs/backends/cuda/13_program.ipynb
                  - nbs/backends/cuda/14_assembly.ipynb
          - section: "staging"
            contents:
              - nbs/staging/00_overview.ipynb
              - nbs/staging/01_conditions.ipynb
              - nbs/staging/02_volatility.ipynb
              - nbs/staging/03_values.ipynb
              - nbs/staging/04_watch.ipynb
              - nbs/staging/05_loops.ipynb
              - nbs/staging/06_sharing.ipynb
              - nbs/staging/07_variants.ipynb
              - nbs/staging/08_families.ipynb
              - nbs/staging/09_history.ipynb
              - nbs/staging/10_notice.ipynb
              - nbs/staging/11_report.ipynb
              - nbs/staging/12_jit.ipynb
              - nbs/staging/13_numba_calls.ipynb
              - nbs/staging/14_numba_jit.ipynb
              - nbs/staging/15_numba_native.ipynb
              - nbs/staging/16_suite.ipynb
          - section: "diagnostics"
            contents:
              - nbs/diagnostics/00_overview.ipynb
              - nbs/diagnostics/01_checking.ipynb
              - nbs/diagnostics/02_kinks.ipynb
              - nbs/diagnostics/03_strict.ipynb
              - section: "explaining"
                contents:
                  - nbs/diagnostics/explaining/01_notation.ipynb
                  - nbs/diagnostics/explaining/02_rows.ipynb
                  - nbs/diagnostics/explaining/03_tables.ipynb
                  - nbs/diagnostics/explaining/04_layout.ipynb
                  - nbs/diagnostics/explaining/05_drawing.ipynb
                  - nbs/diagnostics/explaining/06_compilation.ipynb
                  - nbs/diagnostics/explaining/07_trace.ipynb
          - section: "solvers"
            contents:
              - nbs/solvers/00_overview.ipynb
              - nbs/solvers/01_evaluation.ipynb
              - nbs/solvers/02_memory.ipynb
              - nbs/solvers/03_problem.ipynb
              - nbs/solvers/04_linear.ipynb
              - nbs/solvers/05_implicit.ipynb
              - nbs/solvers/06_finishing.ipynb
              - nbs/solvers/07_expressions.ipynb
              - nbs/solvers/08_command.ipynb
              - section: "iterations"
                contents:
                  - nbs/solvers/iterations/01_small.ipynb
                  - nbs/solvers/iterations/02_states.ipynb
                  - nbs/solvers/iterations/03_descent.ipynb
                  - nbs/solvers/iterations/04_rooting.ipynb
                  - nbs/solvers/iterations/05_looping.ipynb
                  - nbs/solvers/iterations/06_running.ipynb
              - section: "roots"
                contents:
                  - nbs/solvers/roots/01_safeguards.ipynb
                  - nbs/solvers/roots/02_searches.ipynb
                  - nbs/solvers/roots/03_newton.ipynb
              - section: "fitting"
                contents:
                  - nbs/solvers/fitting/01_squares.ipynb
                  - nbs/solvers/fitting/02_trust_regions.ipynb
                  - nbs/solvers/fitting/03_least_squares.ipynb
                  - nbs/solvers/fitting/04_data.ipynb
                  - nbs/solvers/fitting/05_curve_fit.ipynb
              - section: "minimising"
                contents:
                  - nbs/solvers/minimising/01_curvature.ipynb
                  - nbs/solvers/minimising/02_constraints.ipynb
                  - nbs/solvers/minimising/03_methods.ipynb
                  - nbs/solvers/minimising/04_driving.ipynb
                  - nbs/solvers/minimising/05_minimize.ipynb
          - section: "ml"
            contents:
              - nbs/ml/00_overview.ipynb
              - nbs/ml/01_optimizers.ipynb
              - nbs/ml/02_data.ipynb
              - nbs/ml/03_steps.ipynb
              - nbs/ml/04_epochs.ipynb
              - nbs/ml/05_native.ipynb
              - nbs/ml/06_progress.ipynb
              - nbs/ml/07_training.ipynb
              - nbs/ml/08_files.ipynb
              - nbs/ml/09_models.ipynb
              - nbs/ml/10_networks.ipynb
              - nbs/ml/11_interface.ipynb
