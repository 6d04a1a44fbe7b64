import org.apache.flink.configuration.Configuration;
import org.apache.flink.table.api.TableEnvironment;

/** Runs each argument as a statement, to its end. Those of the form "SET name=value" come first, and are settings. */
public class RunFlink {
  public static void main(String[] statements) throws Exception {
    Configuration settings = new Configuration();
    int next = 0;
    for (; statements[next].startsWith("SET "); next++) {
      String[] setting = statements[next].substring(4).split("=", 2);
      settings.setString(setting[0], setting[1]);
    }
    TableEnvironment tables = TableEnvironment.create(settings);
    for (; next < statements.length; next++) tables.executeSql(statements[next]).await();
    System.exit(0);
  }
}
