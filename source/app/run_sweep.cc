#include <xhdg/base/error.h>
#include <xhdg/internal/app/process.h>
#include <xhdg/internal/app/report.h>
#include <xhdg/internal/app/run_case.h>
#include <xhdg/internal/app/run_sweep.h>
#include <xhdg/internal/app/summary.h>
#include <xhdg/internal/base/stopwatch.h>
#include <xhdg/internal/io/files.h>
#include <xhdg/study/sweep.h>

#include <list>
#include <set>

namespace xhdg::internal
{
  namespace
  {
    /// Where a case's files go, and what tells its record from one of other parameters.
    struct Place
    {
      Path        directory;
      Path        folder;
      std::string fingerprint;
    };

    /// Whether a case has ended well, and with all tolerances met.
    bool
    is_finished(const Record &record)
    {
      return record[{"status"}] == "ok" &&
             std::none_of(record.leaves.begin(), record.leaves.end(), [](const Record::Leaf &leaf) {
               return leaf.key[0] == "figures" && leaf.key.size() == 3 && leaf.value == "false";
             });
    }

    /// What the program adds to the library's Sweep: a folder for each case, locks, resuming, and
    /// the summary of all cases.
    struct SweepRun
    {
      int
      run()
      {
        for (long number = 0; number < cases.size(); ++number)
          {
            const Parameters parameters = cases[number];
            places.push_back({parameters.get("Output", "Directory").value, cases.folder_of(number),
                              parameters.fingerprint({"Output/Directory"})});
          }
        run_own_cases();
        // If the input is at fault in every case, results from before are worth more than a list of
        // failures.
        const bool is_all_bad_input = !world.any(has_sound_case);
        const bool any_failed       = world.any(has_failure);
        if (!is_all_bad_input || (command.only_case && cases.has_lists()))
          {
            world.together([&] {
              for (std::size_t i = 0; i < held.size() && comm.is_root(); ++i)
                {
                  prepare_directory(held[i].place.folder);
                  store(held[i].place, held[i].record, held[i].log_text);
                }
            });
            world.on_root([&] { conclude(); });
          }
        if (!any_failed)
          return 0;
        return is_all_bad_input ? 2 : 1;
      }

      void
      run_own_cases()
      {
        long n_left = 0;
        study.for_each_case([&](const long number) {
          if (command.only_case.value_or(number) == number)
            {
              if (n_left > 0 || stop_is_requested(comm))
                ++n_left;
              else
                run_one(number);
            }
          if (n_left > 0 && number + command.groups >= cases.size())
            log.line("Stopped by a signal, with " + std::to_string(n_left) +
                     " of the cases not begun; go on with --resume.");
        });
      }

      static void
      claim(const Path &folder, std::optional<FileLock> &lock)
      {
        prepare_directory(folder);
        if (lock.emplace(folder / ".lock", FileLock::IfTaken::give_up).is_taken)
          throw RunError("another run is writing to '" + folder.string() +
                         "'; wait for it, or choose another Output/Directory. If these were meant "
                         "as the ranks of one job, start it with mpirun or srun --mpi=pmix");
        remove_partial_files(folder);
      }

      /// What a record begins with.
      Record
      heading(const long number, const Outcome &outcome) const
      {
        Record                           record;
        const std::array<std::string, 4> words = {"ok", "stopped", "failed", "failed"};
        record.add_text({"status"}, words[std::size_t(outcome.status)]);
        if (!outcome.message.empty())
          record.add_text({"message"}, outcome.message);
        record.add_number({"case"}, number);
        record.add_text({"folder"},
                        cases.has_lists() ? places[number].folder.filename().string() : ".");
        for (const auto &[path, value] : cases.swept_values(number))
          record.add_text({"parameters", path}, value);
        record.close({"parameters"});
        record.add_number({"ranks"}, comm.size());
        record.add_number({"threads"}, threads);
        record.leaves.insert(record.leaves.end(), outcome.record.leaves.begin(),
                             outcome.record.leaves.end());
        return record;
      }

      void
      run_one(const long number)
      {
        const Place      &place = places[number];
        const std::string title = cases.has_lists() ? "Case " + std::to_string(number) + " (" +
                                                        cases.describe(number) + ")" :
                                                      "The run";
        const std::optional<Record> earlier = command.resume && comm.is_root() ?
                                                load_record(place.folder, place.fingerprint) :
                                                std::nullopt;
        if (command.resume && comm.any(earlier && is_finished(*earlier)))
          {
            log.line(title + " is finished already.");
            has_sound_case = true;
            return;
          }

        // The details of a sweep's cases go to their own logs.
        const bool is_detailed = !cases.has_lists() || command.only_case;
        Log        details(is_detailed && comm.is_root());
        const auto save = [&](const Outcome &outcome) {
          comm.on_root([&] { store(place, heading(number, outcome), details.text()); });
        };
        std::optional<FileLock> lock;
        Outcome                 outcome = run_case(cases[number],
                                                   {place.folder, command.resume, cases.has_lists(), save,
                                                    [&] { claim(place.folder, lock); }, study.geometry(),
                                                    "Case " + std::to_string(number)},
                                                   comm, details);
        const bool              has_failed =
          outcome.status == Status::failed || outcome.status == Status::bad_input;
        const bool is_sound = outcome.status != Status::bad_input || outcome.has_written;
        has_sound_case |= outcome.status != Status::bad_input;
        has_failure |= has_failed;
        if (has_failed)
          {
            details.keep("Error: " + outcome.message);
            if (comm.is_root() && printed_errors.insert(outcome.message).second)
              print_error((cases.has_lists() ? "case " + std::to_string(number) + ": " : "") +
                          outcome.message);
          }
        else if (is_detailed)
          details.line("The results are in " + place.folder.string());
        else
          log.line(title + (outcome.status == Status::ok ? ": done in " : ": stopped after ") +
                   duration_text(std::stod(outcome.record[{"seconds", "total"}])) +
                   new_warnings(outcome.record));

        if (comm.any(lock && lock->is_taken))
          return;
        if (!is_sound)
          held.push_back({place, heading(number, outcome), details.text()});
        else if (std::error_code ignored;
                 outcome.has_written || cases.has_lists() ||
                 !comm.any(comm.is_root() &&
                           std::filesystem::exists(place.folder / "summary.json", ignored)))
          save(outcome);
        comm.on_root([&] {
          if (is_sound && cases.has_lists() && Stopwatch::now() > next_merge)
            merge();
        });
      }

      std::string
      new_warnings(const Record &record)
      {
        std::string text;
        for (const Record::Leaf &leaf : record.leaves)
          if (leaf.key.size() == 2 && leaf.key[0] == "warnings" &&
              printed_errors.insert(leaf.value).second)
            text += "\n  Warning: " + leaf.value;
        return text;
      }

      static void
      store(const Place &place, const Record &record, const std::string &log_text)
      {
        write_file(place.folder / "log.txt", log_text);
        write_summary(place.folder, {record});
        save_record(record, place.folder, place.fingerprint);
      }

      /**
       * Gathers the cases' records into the summary of each directory. Jobs of an array take turns.
       * For file systems without locks, whoever writes also looks again, and writes again if a
       * record has come meanwhile.
       */
      std::vector<Record>
      merge()
      {
        const double   start = Stopwatch::now();
        std::set<Path> directories;
        for (const Place &place : places)
          directories.insert(place.directory);
        // Two spellings of one directory would wait for each other.
        std::set<Path>  real_directories;
        std::error_code ignored;
        for (const Path &directory : directories)
          real_directories.insert(std::filesystem::canonical(directory, ignored));
        real_directories.erase(Path());
        std::list<FileLock> locks;
        for (const Path &directory : real_directories)
          {
            locks.emplace_back(directory / ".summary.lock", FileLock::IfTaken::wait);
            remove_partial_files(directory, "summary");
          }

        std::vector<std::vector<Record::Leaf>> written;
        for (;;)
          {
            std::map<Path, std::vector<Record>>    by_directory;
            std::vector<Record>                    all;
            std::vector<std::vector<Record::Leaf>> state;
            for (const Place &place : places)
              if (const std::optional<Record> record = load_record(place.folder, place.fingerprint))
                {
                  by_directory[place.directory].push_back(*record);
                  all.push_back(*record);
                  state.push_back(record->leaves);
                }
            if (state == written)
              {
                // Merging takes no more than a twentieth of a long sweep's time.
                next_merge = Stopwatch::now() + 20 * (Stopwatch::now() - start);
                return all;
              }
            for (const auto &[directory, records] : by_directory)
              write_summary(directory, records);
            written = state;
          }
      }

      void
      conclude()
      {
        if (!cases.has_lists())
          return;
        const std::vector<Record> records = merge();
        if (records.empty())
          return;
        const Path &directory = places[std::stol(records[0][{"case"}])].directory;
        write_file(directory / "parameters.prm", parameters_text(cases.unexpanded()));
        const std::string table =
          "\n" + sweep_table(records) + "\n\nThe results are in " + directory.string();
        if (command.only_case)
          log.keep(table);
        else
          log.line(table);
        write_file(directory / "log.txt", log.text());
      }

      /// The record of a case with bad input, which is stored only at the end, if at all.
      struct Held
      {
        const Place &place;
        Record       record;
        std::string  log_text;
      };

      const CaseList     &cases;
      const CommandLine  &command;
      const Communicator &world;
      int                 threads;

      Sweep        study{cases.size(), world.get(), command.groups};
      Communicator comm{study.group()};
      Log          log{comm.is_root()};

      std::vector<Place>    places         = {};
      std::vector<Held>     held           = {};
      std::set<std::string> printed_errors = {};
      bool                  has_sound_case = false;
      bool                  has_failure    = false;
      double                next_merge     = 0;
    };
  } // namespace

  int
  run_sweep(const CaseList     &cases,
            const CommandLine  &command,
            const Communicator &world,
            const int           threads)
  {
    if (command.groups > 1 && command.only_case)
      throw InputError(
        "--case runs one case on all ranks, so it does not go with --groups; remove one");
    return SweepRun{cases, command, world, threads}.run();
  }
} // namespace xhdg::internal
