// The forces of bundled laws on given motions, with no structure around them.
#include <chrono>
#include <memory>

#include "eventhb/io/csv_reader.hpp"
#include "eventhb/io/csv_writer.hpp"
#include "eventhb/states/state_machine.hpp"
#include "support/laws.hpp"

namespace hb = eventhb;

namespace {

struct Case {
  std::string name;
  std::shared_ptr<hb::StateMachine<>> machine;
  Eigen::VectorXd input;
};

std::vector<Case> read_cases(const std::string& path) {
  hb::CsvReader rows(path, {"case", "law", "parameters", "input"});
  std::map<std::string, std::shared_ptr<hb::StateMachine<>>> machines;  // Cases of one law and order share one.
  std::vector<Case> cases;
  while (rows.next()) {
    const std::vector<double> input = rows.numbers("input");
    const std::string name = rows.plain_text("law"), parameters = rows.plain_text("parameters");
    try {
      auto& machine = machines[name + ' ' + parameters + ' ' + std::to_string(input.size())];
      if (!machine) {
        const hb::Table law = example::named_law(name, parameters);
        const std::size_t inputs = law.inputs().size();
        example::require(input.size() % (2 * inputs) == inputs, "the input has " + std::to_string(input.size()) +
                                                                    " coefficients, not 2H + 1 for each of " +
                                                                    std::to_string(inputs) + " inputs");
        machine = std::make_shared<hb::StateMachine<>>(law, static_cast<int>(input.size() / inputs / 2));
      }
      cases.push_back({rows.text("case"), machine, Eigen::Map<const Eigen::VectorXd>(input.data(), std::ssize(input))});
    } catch (const std::invalid_argument& error) {
      rows.fail(error.what());
    }
  }
  example::require(!cases.empty(), path + " holds no case");
  return cases;
}

int run(example::Options& options) {
  const std::string path = options.file("cases", "", "CSV file with the columns case, law, parameters, input");
  const int repeat = options.integer("repeat", 0, "time this many evaluations of all cases");
  options.finish();
  example::require(!path.empty(), "--cases needs a file, such as tests/reference/element_forces.csv");
  const std::vector<Case> cases = read_cases(path);

  hb::CsvWriter table(options.output("forces.csv"), {"case", "force"});
  bool complete = true;
  for (const Case& each : cases) {
    const hb::Forces<>& forces = each.machine->evaluate(each.input);
    if (!forces.status) {
      std::fprintf(stderr, "%s: %s\n", each.name.c_str(), forces.status.reason.c_str());
      complete = false;
      continue;
    }
    std::string cell;
    for (const double force : forces.value()) cell += (cell.empty() ? "" : " ") + hb::CsvWriter::Cell(force).text();
    table.row({each.name, cell});
  }
  std::printf("wrote %s\n", table.path().c_str());

  if (repeat > 0) {
    const auto start = std::chrono::steady_clock::now();
    for (int i = 0; i < repeat; ++i) {
      for (const Case& each : cases) each.machine->evaluate(each.input);
    }
    const std::chrono::duration<double, std::micro> time = std::chrono::steady_clock::now() - start;
    std::printf("%.3f microseconds for one force with its Jacobian\n",
                time.count() / repeat / static_cast<double>(cases.size()));
  }
  return complete ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) { return example::main(argc, argv, "Fourier coefficients of the laws' forces.", run); }
