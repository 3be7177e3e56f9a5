<?xml version='1.0' encoding='utf-8'?>
<testsuites name="Part of the validation suite" tests="17" failures="0" errors="0">
  <testsuite tests="17" failures="0" errors="0" name="table-1" time="0.000">
    <properties>
      <property name="format_version" value="1" />
    </properties>
    <testcase classname="table-1" name="paper's grid: energy 1">
      <system-out>value 0.000432762, limit 0.0005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: energy 2">
      <system-out>value 0.000235702, limit 0.0005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: energy 3">
      <system-out>value 0.00247652, limit 0.005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: energy 4">
      <system-out>value 0.00137267, limit 0.005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: energy 5">
      <system-out>value 0.0042582, limit 0.005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: weight 1">
      <system-out>value 0.000185393, limit 0.0005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: weight 2">
      <system-out>value 3.15622e-33, limit 1e-12</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: weight 3">
      <system-out>value 0.000371439, limit 0.0005</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: weight 4">
      <system-out>value 8.89297e-35, limit 1e-12</system-out>
    </testcase>
    <testcase classname="table-1" name="paper's grid: weight 5">
      <system-out>value 2.6046e-05, limit 5e-05</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 1">
      <system-out>value 1.67644e-14, limit 1e-09</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 2">
      <system-out>value 2.05391e-15, limit 1e-09</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 3">
      <system-out>value 2.44249e-15, limit 1e-09</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 4">
      <system-out>value 1.33227e-15, limit 1e-09</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 5">
      <system-out>value 2.08722e-14, limit 1e-09</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 6">
      <system-out>value 2.75335e-14, limit 1e-09</system-out>
    </testcase>
    <testcase classname="table-1" name="default grid: energy 7">
      <system-out>value 2.93099e-14, limit 1e-09</system-out>
    </testcase>
  </testsuite>
</testsuites>