// The integrals that the user asks for in Output/Integrals.

#pragma once

#include <xhdg/internal/physics/coupling/coupled_system.h>

namespace xhdg::internal
{
  /// Throws InputError if an integral names no boundary or material of the domain, or takes a
  /// normal in the volume.
  void
  check_integrals(const std::vector<Integral> &integrals, const Domain &domain);

  /// The user's integrals as functionals of one EquationBlock. The species of other blocks enter as
  /// given values, so a derivative is the partial one by this block's unknowns.
  class UserIntegrals
  {
  public:
    /// The solution is that of all blocks. It must outlive this object.
    UserIntegrals(const std::vector<Integral> &integrals,
                  const CoupledSystem         &coupled_system,
                  std::size_t                  equation_block,
                  const Solution              &solution);

    /// Returns the label under which `form` reports an integral.
    static Label
    label(const std::size_t number)
    {
      return {"integral", 0, int(number)};
    }

    const FormCache form;

  private:
    void
    write(CompiledForm &form, const Place &place) const;

    /// Returns the symbol of a species in the volume, or of its trace on a boundary.
    Expression
    species_at(CompiledForm &form, const Place &place, int species, Formulas &own_traces) const;

    /// Returns the symbol of one of the flow's variables.
    Expression
    flow_at(CompiledForm &form, const Place &place, int number) const;

    const std::vector<Integral> &integrals;
    const CoupledSystem         &coupled_system;
    const std::size_t            equation_block;
    const Solution              &solution;
    std::vector<Coefficient>     integrands;
  };

  /// Returns the values of the user's integrals. Collective.
  std::vector<IntegralResult>
  integrate(const std::vector<Integral> &integrals,
            const CoupledSystem         &coupled_system,
            const Solution              &solution);
} // namespace xhdg::internal
