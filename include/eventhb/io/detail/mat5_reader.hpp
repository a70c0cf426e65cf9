// Reads back what `Writer` wrote. No length is believed beyond the bytes that the file has left.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <vector>

#include "eventhb/io/detail/mat5_layout.hpp"
#include "eventhb/support/detail/checksum.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail::saved {

/// For a size that is not known beforehand.
inline constexpr Index any = -1;

class Reader {
 public:
  /// With another `last` variable it reads only so far, and checks no sum.
  Reader(const std::string& path, std::string_view content, const std::string& last = "checksum")
      : path_(path), file_(path, std::ios::binary) {
    require(file_ && std::filesystem::is_regular_file(path), "cannot open ", path);
    left_ = static_cast<std::uint64_t>(file_.seekg(0, std::ios::end).tellg());
    std::string heading(std::min<std::uint64_t>(left_, heading_bytes), ' ');
    file_.seekg(0);
    take(heading.data(), heading.size());
    require(heading.starts_with(title), path, " was not saved by eventhb, or was saved again by another program");
    expect(heading.size() == heading_bytes, "it ends too soon");
    require(heading.ends_with(heading_end), path, " is damaged, or from a machine with another order of bytes");
    read_variable();
    read_variable();
    require(number("version") <= version, path, " has the format ", number("version"),
            " of a later eventhb; this one reads up to ", version);
    std::uint32_t hash = 0;
    while (!has("checksum") && !has(last)) {
      hash = hash_;
      read_variable();
    }
    expect(!has("checksum") || (number("checksum") == hash && left_ == 0), "its checksum is wrong");
    require(words("eventhb") == content, path, " holds a ", words("eventhb"), ", not a ", content);
  }

  const std::string& path() const { return path_; }
  bool has(const std::string& name) const { return variables_.contains(name); }

  template <class... Parts>
  void expect(bool condition, const Parts&... cause) const {
    require(condition, path_, " is damaged: ", cause...);
  }

  double number(const std::string& name) { return matrix(name, 1, 1)(0, 0); }

  /// Pages come as columns.
  Eigen::MatrixXd& matrix(const std::string& name, Index rows = any, Index cols = any) {
    return sized(name, dense, rows, cols);
  }
  /// The same, and all entries are finite.
  Eigen::MatrixXd& finite(const std::string& name, Index rows = any, Index cols = any) {
    expect(all_finite(matrix(name, rows, cols)), "'", name, "' is not finite");
    return matrix(name);
  }
  /// Whole numbers within bounds, column by column.
  std::vector<int> integers(const std::string& name, Index rows, Index cols, int least, int greatest) {
    const Eigen::MatrixXd& values = matrix(name, rows, cols);
    std::vector<int> list;
    for (const double* value = values.data(); value != values.data() + values.size(); ++value) {
      expect(*value >= least && *value <= greatest && *value == std::floor(*value), "'", name, "' holds ", *value);
      list.push_back(static_cast<int>(*value));
    }
    return list;
  }
  /// As complex columns.
  Eigen::MatrixXd& complex(const std::string& name, Index rows = any, Index cols = any) {
    return sized(name, complex_dense, rows == any ? any : 2 * rows, cols);
  }
  const Sparse& sparse_matrix(const std::string& name, Index rows = any, Index cols = any) {
    const Sparse& found = find(name, sparse).entries;
    expect_size(name, found.rows(), found.cols(), rows, cols);
    return found;
  }
  const std::string& words(const std::string& name) { return find(name, text).texts[0]; }
  const std::vector<std::string>& texts(const std::string& name, Index count = any) {
    const std::vector<std::string>& list = find(name, cells).texts;
    expect_size(name, std::ssize(list), 1, count, 1);
    return list;
  }

 private:
  struct Variable {
    std::uint32_t kind = 0;
    Eigen::MatrixXd values{};
    Sparse entries{};
    std::vector<std::string> texts{};
  };
  /// All dimensions but the last count as rows.
  struct Head {
    std::uint32_t kind = 0;
    Index rows = 1, cols = 0;
    std::string name{};
    std::uint64_t left_after = 0;
  };

  Variable& find(const std::string& name, Class kind) {
    const auto found = variables_.find(name);
    expect(found != variables_.end() && found->second.kind == kind, "it lacks '", name, "'");
    return found->second;
  }
  void expect_size(const std::string& name, Index rows, Index cols, Index wanted_rows, Index wanted_cols) const {
    expect((wanted_rows == any || rows == wanted_rows) && (wanted_cols == any || cols == wanted_cols), "'", name,
           "' has the wrong size");
  }
  Eigen::MatrixXd& sized(const std::string& name, Class kind, Index rows, Index cols) {
    Eigen::MatrixXd& values = find(name, kind).values;
    expect_size(name, values.rows(), values.cols(), rows, cols);
    return values;
  }

  void take(void* to, std::uint64_t bytes) {
    expect(bytes <= left_ && file_.read(static_cast<char*>(to), static_cast<std::streamsize>(bytes)),
           "it ends too soon");
    hash_ = checksum({static_cast<char*>(to), bytes}, hash_);
    left_ -= bytes;
  }
  std::uint64_t take_tag(Type type) {
    std::array<std::uint32_t, 2> tag{};
    take(tag.data(), tag_bytes);
    expect(tag[0] == type, "an element has the type ", tag[0]);
    expect(tag[1] <= left_, "it ends too soon");
    return tag[1];
  }
  template <class List>
  List take_list(Type type) {
    constexpr std::size_t unit = sizeof(typename List::value_type);
    const std::uint64_t bytes = take_tag(type);
    List list(padded(bytes) / unit, 0);
    take(list.data(), padded(bytes));
    list.resize(bytes / unit);
    return list;
  }

  Head take_head() {
    const std::uint64_t bytes = take_tag(variable), left_after = left_ - bytes;
    const auto flags = take_list<std::vector<std::int32_t>>(uint32);
    const auto shape = take_list<std::vector<std::int32_t>>(int32);
    expect(flags.size() == 2 && (flags[0] == sparse || flags[1] == 0) && (shape.size() == 2 || shape.size() == 3) &&
               *std::min_element(shape.begin(), shape.end()) >= 0,
           "a variable has no proper shape");
    return {static_cast<std::uint32_t>(flags[0]), Index{shape[0]} * (shape.size() == 3 ? shape[1] : 1), shape.back(),
            take_list<std::string>(int8), left_after};
  }

  /// After the columns that are there already.
  void take_dense(const Head& head, Eigen::MatrixXd& values) {
    const Index parts = head.kind == complex_dense ? 2 : 1, first = values.cols();
    expect(first == 0 || values.rows() == parts * head.rows, "the pieces of '", head.name, "' do not fit");
    for (Index part = 0; part < parts; ++part) {
      const std::uint64_t bytes = take_tag(real);
      expect(8.0 * static_cast<double>(head.rows) * static_cast<double>(head.cols) == static_cast<double>(bytes), "'",
             head.name, "' has the wrong size");
      if (part == 0) values.conservativeResize(parts * head.rows, first + head.cols);
      std::vector<double> column(bytes > 0 ? head.rows : 0);
      for (Index j = 0; j < head.cols && bytes > 0; ++j) {
        take(column.data(), 8 * column.size());
        for (Index i = 0; i < head.rows; ++i) values(parts * i + part, first + j) = column[i];
      }
    }
  }

  void take_sparse(const Head& head, Sparse& matrix) {
    const auto rows = take_list<std::vector<std::int32_t>>(int32), starts = take_list<std::vector<std::int32_t>>(int32);
    const auto values = take_list<std::vector<double>>(real);
    expect(head.rows <= INT32_MAX && std::ssize(starts) == head.cols + 1 && starts[0] == 0 &&
               std::is_sorted(starts.begin(), starts.end()) && starts.back() == std::ssize(rows) &&
               rows.size() == values.size() && all_finite(values),
           "'", head.name, "' is no sparse matrix");
    matrix.resize(head.rows, head.cols);
    for (Index j = 0; j < head.cols; ++j) {
      matrix.startVec(j);
      for (int k = starts[j], last = -1; k < starts[j + 1]; last = rows[k++]) {
        expect(rows[k] > last && rows[k] < head.rows, "'", head.name, "' is no sparse matrix");
        matrix.insertBack(rows[k], j) = values[k];
      }
    }
    matrix.finalize();
  }

  void take_texts(const Head& head, std::vector<std::string>& texts) {
    expect(head.kind == text || head.kind == cells, "a variable has the class ", head.kind);
    for (Index k = 0; k < (head.kind == text ? 1 : head.rows); ++k) {
      if (head.kind == cells) take_head();
      texts.push_back(to_utf8(take_list<std::u16string>(utf16)));
    }
  }

  void read_variable() {
    const Head head = take_head();
    Variable& found = variables_[head.name.substr(0, head.name.find(piece_mark))];
    expect(found.kind == 0 || found.kind == head.kind, "the pieces of '", head.name, "' do not fit");
    found.kind = head.kind;
    if (head.kind == dense || head.kind == complex_dense) {
      take_dense(head, found.values);
    } else if (head.kind == sparse) {
      take_sparse(head, found.entries);
    } else {
      take_texts(head, found.texts);
    }
    expect(left_ == head.left_after, "a variable has the wrong length");
  }

  std::string path_;
  std::ifstream file_;
  std::uint64_t left_ = 0;
  std::uint32_t hash_ = empty_checksum;
  std::map<std::string, Variable> variables_;
};

}  // namespace eventhb::detail::saved
