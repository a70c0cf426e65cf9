// Writes one of our own files: variables between a first pair that says what it holds, and a checksum.
#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

#include "eventhb/io/detail/mat5_layout.hpp"
#include "eventhb/io/detail/replacing_file.hpp"
#include "eventhb/support/detail/checksum.hpp"
#include "eventhb/support/detail/sparse.hpp"

namespace eventhb::detail::saved {

/// Whether a file begins and ends as ours do. Whatever else it may be, it is not ours to replace.
inline bool is_our_file(const std::string& path) {
  constexpr std::string_view last_name = "checksum";
  constexpr std::streamoff from_the_end = 24;  // That name, a tag and a number.
  std::ifstream file(path, std::ios::binary);
  std::string first(title.size(), ' '), last(last_name.size(), ' ');
  file.read(first.data(), std::ssize(first)).seekg(-from_the_end, std::ios::end).read(last.data(), std::ssize(last));
  return file && first == title && last == last_name;
}

/// Returns the path.
inline const std::string& require_replaceable(const std::string& path) {
  require(!std::filesystem::is_regular_file(path) || std::filesystem::is_empty(path) || is_our_file(path),
          "cannot save to ", path,
          ": eventhb did not save that file, or it has been changed since; remove it, or name another");
  return path;
}

class Writer {
 public:
  /// `like` is as for a `ReplacingFile`.
  Writer(const std::string& path, std::string_view content, std::uint64_t most_bytes = most_variable_bytes,
         const std::string& like = {})
      : file_(require_replaceable(path), like), most_bytes_(most_bytes) {
    std::string heading(title);
    heading.resize(title_bytes, ' ');
    put(heading.append(heading_end));
    add_text("eventhb", content);
    add_number("version", version);
  }

  void add_number(const std::string& name, double value) { add_matrix(name, {&value, 1}); }
  void add_matrix(const std::string& name, ConstView values) { add_pieces(name, dense, values, {values.rows()}); }
  /// From complex columns.
  void add_complex(const std::string& name, ConstView values) {
    add_pieces(name, complex_dense, values, {values.rows() / 2});
  }
  /// Three dimensions: each column of the values is a page of this size.
  void add_pages(const std::string& name, ConstView values, Index rows, Index cols) {
    add_pieces(name, dense, values, {rows, cols});
  }

  void add_sparse(const std::string& name, const Sparse& matrix) {
    std::vector<std::int32_t> rows, starts(matrix.cols() + 1);
    std::vector<double> values;
    for_each_entry(matrix, [&](Index i, Index j, double value) {
      rows.push_back(static_cast<std::int32_t>(i));
      values.push_back(value);
      ++starts[j + 1];
    });
    for (std::size_t j = 1; j < starts.size(); ++j) starts[j] += starts[j - 1];
    const std::uint64_t bytes = size_of(bytes_of(rows)) + size_of(bytes_of(starts)) + size_of(bytes_of(values));
    begin(name, sparse, {matrix.rows(), matrix.cols()}, bytes, std::max<std::size_t>(values.size(), 1));
    put_element(int32, bytes_of(rows));
    put_element(int32, bytes_of(starts));
    put_element(real, bytes_of(values));
  }

  void add_text(const std::string& name, std::string_view words) {
    const std::u16string units = to_utf16(words);
    begin(name, text, {units.empty() ? 0 : 1, std::ssize(units)}, size_of(bytes_of(units)));
    put_element(utf16, bytes_of(units));
  }

  /// As a column of cells.
  void add_texts(const std::string& name, const std::vector<std::string>& list) {
    std::uint64_t bytes = 0;
    for (const std::string& words : list) bytes += tag_bytes + head_bytes("", 2) + size_of(bytes_of(to_utf16(words)));
    begin(name, cells, {std::ssize(list), 1}, bytes);
    for (const std::string& words : list) add_text("", words);
  }

  /// Only now does the file replace an earlier one.
  void commit() {
    add_number("checksum", hash_);
    file_.commit();
  }

 private:
  template <class List>
  static std::string_view bytes_of(const List& list) {
    return {reinterpret_cast<const char*>(list.data()), list.size() * sizeof(*list.data())};
  }
  static std::uint64_t size_of(std::string_view bytes) { return tag_bytes + padded(bytes.size()); }
  static std::uint64_t head_bytes(std::string_view name, std::size_t dimensions) {
    return 3 * tag_bytes + padded(4 * dimensions) + size_of(name);
  }

  void put(std::string_view bytes) {
    hash_ = checksum(bytes, hash_);
    file_.write(bytes);
  }
  void put_tag(Type type, std::uint64_t bytes) {
    put(bytes_of(std::array<std::uint32_t, 2>{type, static_cast<std::uint32_t>(bytes)}));
  }
  void put_element(Type type, std::string_view bytes) {
    put_tag(type, bytes.size());
    put(bytes);
    put(std::string(padded(bytes.size()) - bytes.size(), '\0'));
  }

  void begin(const std::string& name, Class kind, const std::vector<Index>& shape, std::uint64_t data_bytes,
             std::size_t entries = 0) {
    require(data_bytes < INT32_MAX, "'", name, "' is too large for a MAT file");
    put_tag(variable, head_bytes(name, shape.size()) + data_bytes);
    put_element(uint32, bytes_of(std::array<std::uint32_t, 2>{kind, static_cast<std::uint32_t>(entries)}));
    put_element(int32, bytes_of(std::vector<std::int32_t>(shape.begin(), shape.end())));
    put_element(int8, name);
  }

  [[gnu::noinline]] void add_pieces(const std::string& name, Class kind, ConstView values, std::vector<Index> shape) {
    const Index parts = kind == complex_dense ? 2 : 1, column_bytes = 8 * std::max<Index>(values.rows(), 1);
    const Index width = std::max<Index>(static_cast<Index>(most_bytes_) / column_bytes, 1);
    std::vector<double> column(values.rows() / parts);
    shape.push_back(0);
    for (Index first = 0; first == 0 || first < values.cols(); first += width) {
      const Index count = shape.back() = std::min(width, values.cols() - first);
      const std::uint64_t part_bytes = count * bytes_of(column).size();
      begin(first == 0 ? name : message(name, piece_mark, first / width + 1), kind, shape,
            parts * (tag_bytes + part_bytes));
      for (Index part = 0; part < parts; ++part) {
        put_tag(real, part_bytes);
        for (Index j = first; j < first + count; ++j) {
          for (Index i = 0; i < std::ssize(column); ++i) column[i] = values(parts * i + part, j);
          put(bytes_of(column));
        }
      }
    }
  }

  ReplacingFile file_;
  std::uint64_t most_bytes_;
  std::uint32_t hash_ = empty_checksum;
};

}  // namespace eventhb::detail::saved
